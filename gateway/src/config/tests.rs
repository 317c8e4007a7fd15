//! Configurations as they are written, and what comes of them.

use lionrock_proto::Timestamp;

use super::account::Account;
use super::settings::Config;

const SESSION: &str = "[[session]]\ncomp_id = 'ACME'\npassword = 'Secret12'\nbrokers = [1002, 7]\n";

#[test]
fn a_mistake_is_named_with_its_line_and_no_password_is_repeated() {
    for (text, expected) in [
        (
            "[feed]\nprot = 1",
            "line 2: unknown field `prot`, expected one of `interface`",
        ),
        (
            "[order_entry]\n\nlookup = '9400'",
            "line 3: invalid IPv4 socket address",
        ),
        ("[control]\naddress = '0.0.0.0:9480'", "needs a `token`"),
        (
            "[order_entry]\nmirror = '127.0.0.1:9410'",
            "primary and mirror both have port 9410",
        ),
        ("[control]\ntoken = 'Secret12'", "needs 16 to 64"),
        (
            "[order_entry]\nheartbeat_ms = 0",
            "line 2: invalid value for `order_entry.heartbeat_ms`: found 0",
        ),
        (
            "[order_entry]\nprimary = '0.0.0.0:9410'",
            "Add a [[session]]",
        ),
        (&SESSION.replace("'Secret12'", "'Secret12"), "line 3: "),
        (
            &SESSION.replace("'Secret12'", "12341234"),
            "line 3: a password is text",
        ),
        (
            &SESSION.replace("ACME", "MUCHTOOLONG1"),
            "line 2: a Comp ID has 1 to 11",
        ),
        (
            &SESSION.replace("1002, 7", ""),
            "line 4: a session needs a broker",
        ),
        (
            &SESSION.repeat(2),
            "line 6: Comp ID ACME has a session already",
        ),
        (
            &(SESSION.replace("ACME", "OTHER") + SESSION),
            "line 8: broker 1002 has a session",
        ),
    ] {
        let message = Config::parse(text).unwrap_err();
        assert!(message.contains(expected), "{message}");
        assert!(
            !message.contains("Secret12") && !message.contains("12341234"),
            "{message}"
        );
    }
}

#[test]
fn a_configured_session_displaces_the_built_in_one_with_its_broker() {
    let accounts = Config::parse(SESSION).unwrap().accounts();
    let names: Vec<_> = accounts
        .iter()
        .take(3)
        .map(|it| it.comp_id.to_string())
        .collect();
    assert_eq!(accounts.len(), 4000);
    assert_eq!(names, ["ACME", "CO00000001", "CO00000003"]);
}

#[test]
fn a_load_uses_built_in_sessions_as_the_file_has_changed_them() {
    let changed = "[[session]]\ncomp_id = 'CO00000001'\npassword = 'Other123'\nbrokers = [1001]\n";
    let logins = Config::parse(&format!("{SESSION}{changed}"))
        .unwrap()
        .logins();
    let first: Vec<_> = logins[..2]
        .iter()
        .map(|(comp_id, password, _)| format!("{comp_id} {password}"))
        .collect();
    assert_eq!(first, ["CO00000001 Other123", "CO00000003 Lion2026"]);
}

#[test]
fn beyond_loopback_only_configured_sessions_exist() {
    for address in [
        "[order_entry]\nmirror = '0.0.0.0:1'\n",
        "[feed]\ninterface = '192.0.2.1'\n",
    ] {
        let config = Config::parse(&format!("{address}{SESSION}")).unwrap();
        assert_eq!(config.accounts().len(), 1);
        assert!(!format!("{config:?}").contains("Secret12"));
    }
}

/// The accounts, with these further lines in a table for a built-in Comp ID.
fn accounts_with(rest: &str) -> Result<Vec<Account>, String> {
    let session = "[[session]]\ncomp_id = 'CO00000007'\npassword = 'Secret12'\n";
    Config::parse(&format!("{session}{rest}")).map(|config| config.accounts())
}

#[test]
fn a_built_in_session_with_other_settings_keeps_its_position_and_firm() {
    let identities = |accounts: Vec<Account>| {
        let identity = |account: Account| (account.comp_id, account.firm, account.brokers);
        Vec::from_iter(accounts.into_iter().map(identity))
    };
    let accounts = accounts_with("brokers = [1007]").unwrap();
    assert_eq!(accounts[6].password.0, b"Secret12");
    assert_eq!(
        identities(accounts),
        identities(Config::default().accounts())
    );

    let accounts = accounts_with("brokers = [1007, 9]").unwrap();
    assert_eq!(accounts[0].password.0, b"Secret12");
}

#[test]
fn an_expiry_beyond_the_clocks_range_is_the_nearest_within_it() {
    for (date, expected) in [("9999-12-31", u64::MAX), ("1900-01-01", 0)] {
        let accounts = accounts_with(&format!("brokers = [9]\npassword_expires = {date}")).unwrap();
        assert_eq!(accounts[0].password_expires, Some(Timestamp(expected)));
    }
}

#[test]
fn logon_hours_that_admit_nobody_are_refused() {
    let hours = |until| accounts_with(&format!("brokers = [9]\nlogon_hours = [09:00:00, {until}]"));
    assert!(hours("09:00:01").is_ok());
    for until in ["09:00:00", "'08:00:00'"] {
        let message = hours(until).unwrap_err();
        assert!(message.starts_with("line 5: logon_hours must start"));
    }
}

#[test]
fn a_value_of_the_wrong_shape_is_told_what_to_be() {
    for (text, expected) in [
        (
            "[feed]\nport = 70000",
            "line 2: invalid value for `feed.port`: found 70000; \
             write a whole number from 0 to 65,535",
        ),
        (
            "[feed]\nheartbeat_ms = '20s'",
            "\"20s\"; write a whole number from 1 to",
        ),
        (
            "[feed]\nheartbeat_ms = 20s",
            "\"20s\"; write a whole number from 1 to",
        ),
        ("[feed]\nport = 70,000", "from 0 to 65,535"),
        ("[feed]\nport =", "the key has no value"),
        ("[[session]]\nbrokers = 1, 2", "a list in square brackets"),
        ("[session]\n[session]", "[[session]] for each"),
        ("[feed]\ninterface = 127.0.0.1", "in quotation marks"),
        (
            "[feed]\nport = 09:00:00",
            "found a date or a time; write a whole",
        ),
        ("[feed]\ntest_groups = 'yes'", "write true or false"),
        (
            "[feed]\nproducts = 'premium'",
            "a list in square brackets, each item one of",
        ),
        (
            "[feed]\nproducts = ['gold']",
            "unknown value `gold` for `feed.products`",
        ),
        ("[feed.channel]\nid = 1", "under [[feed.channel]]"),
        (
            "feed = true",
            "found true; write one table, with its keys under [feed]",
        ),
        ("[[feed]]\nport = 1", "found a list; write one table"),
        (
            "[session]\ncomp_id = 'A'",
            "found a table; write each table under [[session]]",
        ),
        (
            "[[session]]\nbrokers = 4001",
            "square brackets, each item a whole number from 1",
        ),
        ("[[session]]\nlogon_hours = [09:00:00]", "write a list of 2"),
        ("[[session]]\npassword = Secret12", "in quotation marks"),
        (
            "[[security]]\nvcm_percent = 'ten'",
            "write a number, such as",
        ),
        ("[[security]]\ncode = 'tea'", "write a stock code"),
        ("[[smp]]\ncancel = []", "write `incoming` or `resting`"),
        ("[order_entry]\nkey = \"C:\\keys\"", "in single quotes"),
    ] {
        let message = Config::parse(text).unwrap_err();
        assert!(message.contains(expected), "{text}: {message}");
    }
}

#[test]
fn no_item_of_a_list_is_dropped() {
    let hours = "brokers = [9]\nlogon_hours = [09:00:00, 12:00:00, 13:00:00]";
    let message = accounts_with(hours).unwrap_err();
    assert!(message.starts_with("line 5: "), "{message}");
    assert!(
        message.contains("found a list of 3; write a list of 2"),
        "{message}"
    );
}

//! A FIX client that shares no code with the exchange. Messages are text, with `|` for byte 0x01.

use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::net::{SocketAddr, TcpStream};

use crate::raw_client::encrypt;
use crate::server::Server;
use crate::support::TIMEOUT;

pub(crate) const INSTRUMENT: &str = "48=700|22=8|207=XHKG";
pub(crate) const TIME: &str = "60=20260708-02:00:01.000000";

pub(crate) struct FixClient {
    reader: BufReader<TcpStream>,
    pub(crate) sender: String,
    pub(crate) target: String,
    pub(crate) broker: u16,
    pub(crate) next_out: u32,
}

/// A whole message.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Text(pub(crate) String);

impl Text {
    fn fields(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.split('|').filter_map(|field| field.split_once('='))
    }

    /// The first value of each tag, or a dash.
    pub(crate) fn show(&self, tags: &str) -> String {
        let value = |tag| {
            self.fields()
                .find(|&(own, _)| own == tag)
                .map_or("-", |(_, value)| value)
        };
        Vec::from_iter(tags.split(' ').map(value)).join(" ")
    }

    /// Its type and the fields after its header, without TransactTime.
    pub(crate) fn body(&self) -> String {
        let left_out = [
            "8", "9", "49", "56", "34", "43", "97", "52", "122", "1128", "60", "10",
        ];
        let kept = self.fields().filter(|(tag, _)| !left_out.contains(tag));
        Vec::from_iter(kept.map(|(tag, value)| format!("{tag}={value}"))).join("|")
    }
}

pub(crate) fn now() -> String {
    jiff::Timestamp::now()
        .strftime("%Y%m%d-%H:%M:%S%.6f")
        .to_string()
}

/// Adds BeginString, BodyLength and CheckSum.
pub(crate) fn framed(fields: &str) -> Vec<u8> {
    let text = format!("8=FIXT.1.1|9={}|{fields}|", fields.len() + 1).replace('|', "\x01");
    format!(
        "{text}10={:03}\x01",
        text.bytes().map(u32::from).sum::<u32>() % 256
    )
    .into()
}

/// Each entry is an ID and a role.
pub(crate) fn parties(entries: &[(&str, u8)]) -> String {
    let entries = entries
        .iter()
        .map(|(id, role)| format!("|448={id}|447=D|452={role}"));
    format!("453={}{}", entries.len(), entries.collect::<String>())
}

pub(crate) fn logon(next_expected: u32) -> String {
    format!(
        "35=A|98=0|108=20|789={next_expected}|1400=101|1402={}|1137=9",
        encrypt("Lion2026")
    )
}

impl FixClient {
    pub(crate) fn connect(address: SocketAddr, session: u16) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self {
            reader: BufReader::new(stream),
            sender: format!("CO{session:08}"),
            target: "HKEXCO".into(),
            broker: 1000 + session,
            next_out: 1,
        }
    }

    pub(crate) fn logged_on(server: &Server, session: u16) -> Self {
        let mut client = Self::connect(server.fix, session);
        assert_eq!(client.ask(&logon(1)).show("35 1409"), "A 0");
        client
    }

    pub(crate) fn drop_copy(server: &Server, comp_id: &str) -> Self {
        let mut client = Self::connect(server.drop_copy, 0);
        client.sender = comp_id.into();
        client.target = "HKEXDC".into();
        client
    }

    /// The same session on a new connection.
    pub(crate) fn reconnect(self, address: SocketAddr) -> Self {
        drop(self.reader);
        Self {
            reader: Self::connect(address, 0).reader,
            ..self
        }
    }

    /// A message that starts with its type, under the next number.
    pub(crate) fn with_header(&mut self, message: &str) -> String {
        let (message_type, body) = message.split_at(message.find('|').unwrap_or(message.len()));
        let Self {
            sender,
            target,
            next_out,
            ..
        } = self;
        let text = format!(
            "{message_type}|49={sender}|56={target}|34={next_out}|52={}{body}",
            now()
        );
        self.next_out += 1;
        text
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) {
        self.reader.get_mut().write_all(bytes).unwrap();
    }

    pub(crate) fn send(&mut self, message: &str) {
        let text = self.with_header(message);
        self.write(&framed(&text));
    }

    pub(crate) fn ask(&mut self, message: &str) -> Text {
        self.send(message);
        self.receive()
    }

    /// Sends a message after changing its text, header included.
    pub(crate) fn ask_edited(&mut self, message: &str, from: &str, to: &str) -> Text {
        let text = self.with_header(message);
        assert!(text.contains(from), "{from} is not in {text}");
        self.write(&framed(&text.replacen(from, to, 1)));
        self.receive()
    }

    #[track_caller]
    pub(crate) fn receive(&mut self) -> Text {
        self.next_or_closed().expect("the connection is open")
    }

    /// The types of the messages that come before the exchange closes.
    pub(crate) fn until_closed(&mut self) -> String {
        let messages = std::iter::from_fn(|| self.next_or_closed());
        Vec::from_iter(messages.map(|message| message.show("35"))).join(" ")
    }

    /// All that comes before the answer to a TestRequest.
    pub(crate) fn drain(&mut self) -> Vec<Text> {
        self.send("35=1|112=drained");
        let messages = std::iter::repeat_with(|| self.receive());
        messages
            .take_while(|message| message.show("112") != "drained")
            .collect()
    }

    fn next_or_closed(&mut self) -> Option<Text> {
        let mut bytes = Vec::new();
        loop {
            let start = bytes.len();
            match self.reader.read_until(1, &mut bytes) {
                Ok(0) => return None,
                Err(error) if error.kind() == ErrorKind::ConnectionReset => return None,
                read => _ = read.unwrap(),
            }
            if bytes[start..].starts_with(b"10=") {
                let text = String::from_utf8_lossy(&bytes).replace('\x01', "|");
                let fields = &text[text.find("35=").unwrap()..start - 1];
                assert_eq!(framed(fields), bytes, "its length or checksum: {text}");
                assert!(text.contains("|1128=9|"), "{text}");
                return Some(Text(text));
            }
        }
    }

    /// An enhanced limit order in 700. `side` is 1 to buy and 2 to sell.
    pub(crate) fn order(&self, id: u32, side: u8, quantity: u32, price: &str) -> String {
        let parties = parties(&[(&self.broker.to_string(), 1), ("ABC123.100", 3)]);
        format!(
            "35=D|11={id}|{parties}|{INSTRUMENT}|40=2|54={side}|38={quantity}|44={price}|{TIME}|\
             1812=1|1813=100|1814=1"
        )
    }

    pub(crate) fn place(&mut self, id: u32, side: u8, quantity: u32, price: &str) -> Text {
        self.ask(&self.order(id, side, quantity, price))
    }

    /// The group with its broker alone.
    pub(crate) fn own_party(&self) -> String {
        parties(&[(&self.broker.to_string(), 1)])
    }
}

//! The routes for POST under `/api/`.

use serde_json::{Map, Value, json};

use super::bodies::{
    At, Cancel, CancelTrade, Empty, NextDay, OneSecurity, SetCrowd, SetSpeed, Target, Ticket,
    Weather, parse,
};
use super::reply::{HttpError, Reply};
use crate::control::api::{Control, Instruction};

/// Orders, faults and reloads have answers of their own, and all else is answered with the status.
/// `None` if there is no such route.
pub(super) fn handle(
    control: &Control,
    route: &[&str],
    body: &[u8],
) -> Result<Option<Reply>, HttpError> {
    if let ["pause" | "reload" | "reset"] | ["sessions", _, "reset" | "unlock"] = route {
        parse::<Empty>(body)?;
    }
    match route {
        ["orders"] => return enter_order(control, &parse(body)?).map(Some),
        ["orders", "cancel"] => return cancel_order(control, &parse(body)?).map(Some),
        ["faults"] => return inject_fault(control, body).map(Some),
        ["reload"] => return Ok(Some(Reply::json(control.reload()?))),
        ["reset"] => control.reset()?,
        ["clock"] => control.clock().advance_to(parse::<At>(body)?.time())?,
        ["next-day"] => control.clock().next_day(parse::<NextDay>(body)?.time())?,
        ["speed"] => {
            let speed = parse::<SetSpeed>(body)?.speed()?;
            control.clock().set_speed(speed)?;
        }
        ["pause"] => control.clock().pause()?,
        ["suspend"] => {
            let scope = parse::<Target>(body)?.scope()?;
            control.market().execute(Instruction::Suspend(scope))?;
        }
        ["resume"] => resume(control, &parse(body)?)?,
        ["trades", "cancel"] => {
            let instruction = parse::<CancelTrade>(body)?.instruction();
            control.market().execute(instruction)?;
        }
        ["free-open"] => {
            let OneSecurity { security } = parse(body)?;
            control.market().execute(Instruction::FreeOpen(security))?;
        }
        ["free-quote"] => {
            let OneSecurity { security } = parse(body)?;
            control.market().execute(Instruction::FreeQuote(security))?;
        }
        ["weather"] => {
            let instruction = parse::<Weather>(body)?.instruction()?;
            control.market().execute(instruction)?;
        }
        ["end-trading"] => {
            let time = parse::<At>(body)?.time();
            control.market().execute(Instruction::EndTradingAt(time))?;
        }
        ["news"] => release_news(control, &parse(body)?)?,
        ["crowd"] => match parse::<SetCrowd>(body)?.setting()? {
            Some(setting) => control.crowd().start(setting)?,
            None => control.crowd().stop()?,
        },
        ["sessions", comp_id, "reset"] => control.sessions().reset(comp_id)?,
        ["sessions", comp_id, "unlock"] => control.sessions().unlock(comp_id)?,
        _ => return Ok(None),
    }
    Ok(Some(Reply::json(control.status()?)))
}

fn enter_order(control: &Control, ticket: &Ticket) -> Result<Reply, HttpError> {
    // An unknown security is reported before a malformed price.
    control.securities().get(ticket.security())?;
    Ok(Reply::json(control.orders().enter(ticket.order()?)?))
}

fn cancel_order(control: &Control, cancel: &Cancel) -> Result<Reply, HttpError> {
    let orders = control.orders();
    let outcome = orders.cancel(cancel.side.into(), cancel.security, cancel.id)?;
    Ok(Reply::json(outcome))
}

fn inject_fault(control: &Control, body: &[u8]) -> Result<Reply, HttpError> {
    Ok(match control.faults().inject(&parse(body)?)? {
        Some(fault) => Reply::json(fault),
        None => Reply::json(json!({})),
    })
}

/// Resuming nothing in particular ends a pause.
fn resume(control: &Control, target: &Target) -> Result<(), HttpError> {
    if target.is_empty() {
        control.clock().resume()?;
    } else {
        let scope = target.scope()?;
        control.market().execute(Instruction::Resume(scope))?;
    }
    Ok(())
}

fn release_news(control: &Control, item: &Map<String, Value>) -> Result<(), HttpError> {
    // That news is off is reported before any mistake in the item.
    control.news().check_enabled()?;
    if item.contains_key("at") || item.contains_key("withdrawn_at") {
        return Err(HttpError::bad_request(
            "news from control is released at once, and takes no time",
        ));
    }
    Ok(control.news().release_verbatim(item)?)
}

//! The engine on random flows.

use std::collections::BTreeSet;

use lionrock_engine::Events;
use lionrock_proto::Side;

use crate::backpressure::{PausedRun, run_with_backpressure};
use crate::flow::{Flow, securities};
use crate::market::{lines, open, reports, run, small};
use crate::model::Model;

#[test]
fn events_and_state_equal_the_plain_models_after_every_command() {
    let securities = securities();
    let mut reasons = BTreeSet::new();
    for seed in 0..60 {
        let mut engine = open(&securities, &small());
        let mut model = Model::new(&securities);
        let length = if seed < 10 { 2500 } else { 400 };
        for (step, command) in Flow::new(seed).take(length).enumerate() {
            let events = run(&mut engine, command);
            assert_eq!(
                lines(&events),
                model.run(command),
                "seed {seed}, step {step}: {command:?}"
            );
            reasons.extend(reports(&events).map(|report| report.reason.word()));
            for code in securities.iter().map(|security| security.code) {
                let nominal = engine.nominal_price(code).map(|price| price.0);
                assert_eq!(nominal, model.nominal(code.0), "seed {seed}, step {step}");
                for side in Side::BOTH {
                    let fast = engine
                        .orders(code, side)
                        .map(|order| (order.order_id.0, order.price.0, order.quantity.0));
                    let slow = model
                        .queue(code.0, side)
                        .into_iter()
                        .map(|order| (order.id, order.price, order.open()));
                    assert!(
                        fast.eq(slow),
                        "seed {seed}, step {step}: {side:?} of {code}"
                    );
                }
            }
        }
    }
    assert_eq!(
        Vec::from_iter(reasons).join(" "),
        "duplicate kind lot mismatch nine-times none period quantity quotation replace-failed \
         request sell-only short-price short-sell size tick too-late unfilled unknown-order \
         unknown-security"
    );
}

#[test]
fn stopping_in_the_middle_of_commands_changes_no_event() {
    for seed in 0..5 {
        let mut unpaused = Events::default();
        open(&securities(), &small()).run(&mut Flow::new(seed).take(3000), &mut unpaused);

        let mut engine = open(&securities(), &small());
        let PausedRun { events, pauses } =
            run_with_backpressure(&mut engine, Flow::new(seed).take(3000));
        assert!(
            events == unpaused && pauses > 50,
            "seed {seed}: {pauses} pauses"
        );
    }
}

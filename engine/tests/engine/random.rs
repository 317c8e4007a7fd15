//! The engine on random flows.

use std::collections::BTreeSet;

use lionrock_engine::{EVENTS_PER_STEP, EventSink, Events};
use lionrock_proto::Side;
use lionrock_proto::record::{ClientEvent, MarketEvent};

use crate::flow::{Flow, securities};
use crate::market::{lines, open, reports, run, small};
use crate::model::Model;

#[test]
fn events_and_state_equal_the_plain_models_after_every_command() {
    let (securities, mut reasons) = (securities(), BTreeSet::new());
    for seed in 0..60 {
        let (mut engine, mut model) = (open(&securities, &small()), Model::new(&securities));
        for (step, command) in Flow::new(seed)
            .take(if seed < 10 { 2500 } else { 400 })
            .enumerate()
        {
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
                        .map(|it| (it.order_id.0, it.price.0, it.quantity.0));
                    let slow = model
                        .queue(code.0, side)
                        .into_iter()
                        .map(|it| (it.id, it.price, it.open()));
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

/// Twice has room for just what the engine may give, then twice has none.
#[derive(Default)]
pub(crate) struct Cramped {
    pub(crate) events: Events,
    asked: u32,
    room: [usize; 2],
}

impl EventSink for Cramped {
    fn has_room(&mut self) -> bool {
        self.asked += 1;
        self.room = [if self.asked % 4 < 2 {
            0
        } else {
            EVENTS_PER_STEP
        }; 2];
        self.room[0] > 0
    }

    fn report(&mut self, event: ClientEvent) {
        self.room[0] = self.room[0].checked_sub(1).expect("a report without room");
        self.events.report(event);
    }

    fn publish(&mut self, event: MarketEvent) {
        self.room[1] = self.room[1]
            .checked_sub(1)
            .expect("a feed event without room");
        self.events.publish(event);
    }
}

#[test]
fn stopping_in_the_middle_of_commands_changes_no_event() {
    for seed in 0..5 {
        let mut roomy = Events::default();
        open(&securities(), &small()).run(&mut Flow::new(seed).take(3000), &mut roomy);

        let mut engine = open(&securities(), &small());
        let (mut commands, mut sink) = (Flow::new(seed).take(3000).peekable(), Cramped::default());
        let mut pauses = 0;
        while engine.is_busy() || commands.peek().is_some() {
            engine.run(&mut commands, &mut sink);
            pauses += usize::from(engine.is_busy());
        }
        assert!(
            sink.events == roomy && pauses > 50,
            "seed {seed}: {pauses} pauses"
        );
    }
}

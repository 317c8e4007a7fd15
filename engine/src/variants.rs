//! Matching on the records' enums, which are `non_exhaustive` and so need a wildcard arm.
//!
//! Each dispatcher lists every variant, and its wildcard calls [`unhandled`]. A test beside it
//! passes it every variant that exists, so a new one without a handler fails that test.

#[cold]
#[track_caller]
pub(crate) fn unhandled() -> ! {
    unreachable!("the engine and its records are released together")
}

/// One value of each variant, with every field zero.
#[cfg(test)]
pub(crate) mod zeroed {
    use std::mem::offset_of;

    use lionrock_proto::record::{ClientEvent, Command, MarketEvent, Operation, TradeCapture};

    /// Each command, with an operation for each action and a trade capture for each of its own.
    pub(crate) fn commands() -> Vec<Command> {
        let mut commands = each_variant(Command::has_tag, Command::from_bytes);
        let operation = Command::Operate(Operation::default());
        commands.extend(each_value(operation, offset_of!(Operation, action)));
        let capture = Command::Trade(TradeCapture::default());
        commands.extend(each_value(capture, offset_of!(TradeCapture, action)));
        commands
    }

    pub(crate) fn client_events() -> Vec<ClientEvent> {
        each_variant(ClientEvent::has_tag, ClientEvent::from_bytes)
    }

    pub(crate) fn market_events() -> Vec<MarketEvent> {
        each_variant(MarketEvent::has_tag, MarketEvent::from_bytes)
    }

    fn each_variant<T>(has_tag: fn(u8) -> bool, from_bytes: fn(u8, &[u8]) -> Option<T>) -> Vec<T> {
        let zeros = vec![0; size_of::<T>()];
        let variant = |tag| (0..=zeros.len()).find_map(|size| from_bytes(tag, &zeros[..size]));
        let tags = (0..=u8::MAX).filter(|&tag| has_tag(tag));
        tags.map(|tag| variant(tag).expect("zeros are a valid record"))
            .collect()
    }

    /// Copies of a command, one for each valid value of the byte at `offset` in its record.
    fn each_value(command: Command, offset: usize) -> impl Iterator<Item = Command> {
        (0..=u8::MAX).filter_map(move |value| {
            let (tag, bytes) = command.to_bytes();
            let mut bytes = bytes.to_vec();
            bytes[offset] = value;
            Command::from_bytes(tag, &bytes)
        })
    }
}

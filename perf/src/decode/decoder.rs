//! Reads inputs one after another, and shows all that it can before it waits for more.

use std::io::{self, Read};

use super::capture::CaptureParser;
use super::format::{Format, MAGIC_SIZE};
use super::network::Demultiplexer;
use super::output::{Output, Sink};
use super::plain::PlainParser;
use super::splitter::Splitter;
use super::summary::Summary;
use super::transport::Transport;
use super::window::Window;
use crate::Error;

/// A file that was compressed more often than this is refused.
const MAX_GZIP_LAYERS: usize = 2;

/// Decodes a series of inputs. Connections and fragments carry on from one capture to the next.
pub struct Decoder<'a> {
    network: Demultiplexer,
    transport: Transport,
    output: Output<'a>,
}

impl<'a> Decoder<'a> {
    /// A decoder that hands what it finds to `sink`.
    pub fn new(sink: &'a mut dyn Sink) -> Self {
        Self {
            network: Demultiplexer::default(),
            transport: Transport::default(),
            output: Output::new(sink),
        }
    }

    /// Reads a capture, hex or raw bytes, gzipped or not, to the end or until the sink breaks.
    pub fn read(&mut self, input: impl Read) -> Result<(), Error> {
        let mut window = Window::new(input);
        for _ in 0..=MAX_GZIP_LAYERS {
            while window.bytes().len() < MAGIC_SIZE && self.wait_for(&mut window)? {}
            match Format::of(window.bytes()) {
                Format::Gzip => window = window.unpacked(),
                Format::Capture => return self.read_capture(&mut window),
                Format::Plain => return self.read_plain(&mut window),
                Format::Unsupported(problem) => return Err(Error::Usage(problem)),
            }
        }
        Err(Error::Usage(
            "it has too many layers of gzip. Unpack it first".into(),
        ))
    }

    /// Shows what still waits for packets that never came. Call it after a failed `read` too.
    pub fn finish(mut self) -> Summary {
        while let Some(item) = self.network.abandon_oldest() {
            self.transport.push(item, &mut self.output);
        }
        self.transport.finish(&mut self.output);
        self.output.flush();
        self.output.into_summary()
    }

    /// Returns whether more input came.
    fn wait_for(&mut self, window: &mut Window<'_>) -> io::Result<bool> {
        self.transport.drain(&mut self.output);
        self.output.flush();
        if self.output.is_closed() {
            return Ok(false);
        }
        window.fill()
    }

    fn read_capture(&mut self, window: &mut Window<'_>) -> Result<(), Error> {
        let mut parser = CaptureParser::default();
        self.read_records(&mut parser, window).map_err(|problem| {
            let packets = parser.packets();
            Error::Usage(format!(
                "the capture cannot be read after {packets} packets: {problem}"
            ))
        })
    }

    fn read_records(
        &mut self,
        parser: &mut CaptureParser,
        window: &mut Window<'_>,
    ) -> Result<(), String> {
        while !self.output.is_closed() {
            if let Some(parsed) = parser.parse(window.bytes())? {
                if let Some(record) = &parsed.record {
                    let mut emit = |item| self.transport.push(item, &mut self.output);
                    self.network.take(record, &mut emit);
                }
                window.consume(parsed.size);
            } else if !self.wait_for(window).map_err(|error| error.to_string())? {
                break;
            }
        }
        if window.bytes().is_empty() || self.output.is_closed() {
            Ok(())
        } else {
            Err("it is cut short, or a length in it is wrong".into())
        }
    }

    fn read_plain(&mut self, window: &mut Window<'_>) -> Result<(), Error> {
        let mut parser = PlainParser::default();
        let mut splitter = Splitter::new(None);
        splitter.claim();
        loop {
            let bytes = parser.push(window.bytes()).map_err(Error::Usage)?;
            window.consume(window.bytes().len());
            splitter.push(&bytes, None, &mut self.output);
            if !self.wait_for(window)? {
                break;
            }
        }
        if !self.output.is_closed() {
            let bytes = parser.finish().map_err(Error::Usage)?;
            splitter.push(&bytes, None, &mut self.output);
            splitter.finish(&mut self.output);
        }
        Ok(())
    }
}

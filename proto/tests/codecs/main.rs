//! The codecs, against the project's own fixtures and against other encoders' bytes.

mod fix;
mod ocgc;
mod omdc;
mod vectors;

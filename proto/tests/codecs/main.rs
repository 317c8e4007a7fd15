//! Both codecs, against the project's own fixtures and against other encoders' bytes.

mod ocgc;
mod omdc;
mod vectors;

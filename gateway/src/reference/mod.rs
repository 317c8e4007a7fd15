//! Reference data: which securities are listed, and their previous closes.

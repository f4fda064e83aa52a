"""Tables and statistics: frames in, frames out."""

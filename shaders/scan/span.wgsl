// An asset's dates in use, and where the first date of its calendar would be among the returns.
struct Span {
    origin: u32,
    start: u32,
    end: u32,
}

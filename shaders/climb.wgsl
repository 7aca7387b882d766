// The input and the output of one climb of the ladder.

struct Route {
    // Where the probabilities are in `numbers`: moves up by 1, 2, ..., then moves down.
    moves: u32,
    ups: u32,
    downs: u32,
    // Where the (below, above) pairs are in `numbers`, how many stops they make, and where their results go.
    stops: u32,
    stop_count: u32,
    results: u32,
    // Where the records are parked in `parked` between dispatches.
    parking: u32,
    // How many rungs and stops one dispatch may take.
    budget: u32,
    // The time to leave a band of one point, and what turns a move's probability into an exit's.
    first_time: f32,
    first_scale: f32,
    step: f32,
    theta: f32,
    // 1 - discount. Every record keeps: mass + leak * time = 1.
    leak: f32,
    // Wealth after an exit of s and its trade is 1 + gain + slope * (e^s - 1). This is where the two
    // gains and the two slopes are in `numbers`.
    proceeds: u32,
    // Each band is this many stops in a row, one for each cost, whose proceeds follow one another.
    costs: u32,
}

struct Exits {
    // The sum of probability * (factor^theta - 1) / theta.
    excess: f32,
    // The sum of probability * factor^theta, by the top and by the bottom.
    top: f32,
    bottom: f32,
    mass: f32,
    // Negative if the sum diverged.
    time: f32,
    // One more than the rungs climbed, which shows the host that no loop was cut short.
    rungs: u32,
}

// The words that come before a climb's parked records.
const HEADER = 7u;

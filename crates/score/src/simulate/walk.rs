//! Walkers on the CPU, side by side in the lanes of a vector.

use driftband_base::Result;
use driftband_model::policy::Policy;
use pulp::{Simd, WithSimd};

use super::check::{LEAST_WEIGHT, Portfolios};
use super::draws::{CHUNK, Outcomes, next_random};
use super::model::{SimulationModel, Sums, Walker, emptied};
use crate::TradingStats;
use crate::chain::step::late_share;
use crate::lanes::{LANES, Pack};

/// Steps are drawn this many at a time, since a vector cannot be read back at once from the
/// separate stores that filled it.
const BLOCK: usize = 8;

/// A run of steps for some walkers. Each walker's sums are replaced by those of these steps.
pub(super) struct Walk<'a> {
    pub model: &'a SimulationModel,
    /// One for each walker, or one for all.
    pub policies: &'a [&'a Policy],
    pub walkers: &'a mut [Walker],
    /// Counted from the start, which places the checks and a calendar's dates.
    pub steps: std::ops::Range<usize>,
    /// If it is not empty, each step's reward and mass are added to it.
    pub trace: &'a mut [[f64; 2]],
}

impl<'a> Walk<'a> {
    pub fn new(
        model: &'a SimulationModel,
        policies: &'a [&'a Policy],
        walkers: &'a mut [Walker],
        steps: std::ops::Range<usize>,
    ) -> Self {
        Self {
            model,
            policies,
            walkers,
            steps,
            trace: &mut [],
        }
    }

    pub fn run(self) -> Result<()> {
        pulp::Arch::new().dispatch(self)
    }
}

/// Runs the walkers through `warm_up` steps, and leaves them with the sums of the `measured` ones after.
pub(super) fn warm_up_and_measure(
    model: &SimulationModel,
    policies: &[&Policy],
    walkers: &mut [Walker],
    [warm_up, measured]: [usize; 2],
) -> Result<()> {
    let mut lengths = [warm_up, measured].into_iter().filter(|&steps| steps > 0);
    lengths.try_for_each(|steps| Walk::new(model, policies, walkers, 0..steps).run())
}

impl WithSimd for Walk<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let width = Pack::<S>::WIDTH;
        for (pack, walkers) in self.walkers.chunks_mut(width).enumerate() {
            let policies = &self.policies[(pack * width).min(self.policies.len() - 1)..];
            let steps = self.steps.clone();
            Walk {
                trace: self.trace,
                ..Walk::new(self.model, policies, walkers, steps)
            }
            .one_pack(simd)?;
        }
        Ok(())
    }
}

impl Walk<'_> {
    #[inline(always)]
    fn one_pack<S: Simd>(self, simd: S) -> Result<()> {
        let (model, steps) = (self.model, self.steps);
        let (walkers, trace) = (self.walkers, self.trace);
        let (outcomes, zero) = (&model.outcomes, Pack::zero(simd));
        let (one, theta, width) = (zero.all(1.0), outcomes.theta, Pack::<S>::WIDTH);
        let late = zero.all(late_share(outcomes.periods));
        let mut portfolios = Portfolios::new(simd, self.policies, &model.cost);
        for (asset, held) in portfolios.holdings.iter_mut().enumerate() {
            held.weight = zero.gather(walkers, |walker| walker.weights[asset]);
        }
        let mut mass = zero.gather(walkers, |walker| walker.mass);
        let mut draws = Draws::new(outcomes, walkers, width);
        let [mut reward, mut time, mut drift] = [zero; 3];
        let [mut trades, mut orders, mut turnover] = [zero; 3];
        let [mut lost, mut fees, mut tax] = [zero; 3];
        for (done, step) in steps.clone().enumerate() {
            if done % BLOCK == 0 {
                draws.fill::<S>(outcomes, BLOCK.min(steps.len() - done));
            }
            let drawn = &draws.relatives[done % BLOCK * outcomes.stride() * width..];
            let (mut factor, mut expected) = (zero, zero);
            for (asset, held) in portfolios.holdings.iter_mut().enumerate() {
                expected += held.weight * zero.all(outcomes.means[asset]);
                held.weight = held.weight * zero.load(&drawn[asset * width..]);
                factor += held.weight;
            }
            let (share, mut log, mut distance) = (one / factor, factor.ln(), zero);
            for held in &mut portfolios.holdings {
                held.weight = (held.weight * share).max(zero.all(LEAST_WEIGHT));
                distance += (held.weight - held.target).abs();
            }
            drift += late * distance * distance;

            let is_due = |every: usize| (step + 1) % every == 0;
            let resets = model.reset_every.is_some_and(is_due);
            if (model.check_every == 1 || is_due(model.check_every))
                && let Some(traded) = portfolios.check(model.flow, resets)
            {
                let loss = zero - (one - traded.paid).ln();
                let per_paid = traded.paid.over(zero).only(loss / traded.paid);
                (log, distance) = (log - loss, zero);
                trades += traded.turnover.over(zero).only(one);
                orders += traded.orders;
                turnover += traded.turnover;
                lost += loss;
                fees += per_paid * traded.order_fees;
                tax += per_paid * traded.tax;
                for held in &portfolios.holdings {
                    distance += (held.weight - held.target).abs();
                }
            }
            drift += (one - late) * distance * distance;

            let (mut growth, mut excess) = (one, log);
            if theta != 0.0 {
                growth = (zero.all(theta) * log).exp();
                excess = (growth - one) * zero.all(1.0 / theta);
            }
            // A control variate: the part of the return that is linear in the draw is replaced by its mean.
            let gained = mass * (excess - (factor - one) + expected);
            if let Some([rewards, masses]) = trace.get_mut(done) {
                *rewards += gained.lanes()[..walkers.len()].iter().sum::<f64>();
                *masses += mass.lanes()[..walkers.len()].iter().sum::<f64>();
            }
            reward += gained;
            time += mass;
            if model.tracks_mass {
                mass = mass * growth;
            }
        }
        for (lane, walker) in walkers.iter_mut().enumerate() {
            let of = |pack: &Pack<S>| pack.lanes()[lane];
            for (weight, held) in walker.weights.iter_mut().zip(&portfolios.holdings) {
                *weight = of(&held.weight);
            }
            (walker.stream, walker.mass) = (draws.stream(lane), of(&mass));
            walker.sums = Sums {
                reward: of(&reward),
                mass: of(&time),
                stats: TradingStats {
                    trades: of(&trades),
                    orders: of(&orders),
                    turnover: of(&turnover),
                    cost: of(&lost) - of(&tax),
                    order_fees: of(&fees),
                    tax: of(&tax),
                    squared_drift: 0.25 * outcomes.periods as f64 * of(&drift),
                },
            };
        }
        (!portfolios.is_emptied).then_some(()).ok_or_else(emptied)
    }
}

/// The coming steps of one pack of walkers.
struct Draws {
    /// By step, then by asset, then by lane.
    relatives: Vec<f64>,
    states: [[u32; LANES]; 4],
    /// Whether all are on one path, which is then drawn only once.
    is_shared: bool,
    /// The outcome that each lane meets in each period of a step.
    rows: Vec<[u32; LANES]>,
}

impl Draws {
    fn new(outcomes: &Outcomes, walkers: &[Walker], width: usize) -> Self {
        use std::array::from_fn;
        let is_like_first = |walker: &Walker| walker.stream == walkers[0].stream;
        Self {
            relatives: vec![0.0; BLOCK * outcomes.stride() * width],
            states: from_fn(|word| from_fn(|lane| walkers[lane % walkers.len()].stream[word])),
            is_shared: outcomes.draws == 1 && walkers.iter().all(is_like_first),
            rows: vec![[0; LANES]; outcomes.draws],
        }
    }

    #[inline(always)]
    fn stream(&self, lane: usize) -> [u32; 4] {
        let ([a, b, c, d], lane) = (&self.states, if self.is_shared { 0 } else { lane });
        [a[lane], b[lane], c[lane], d[lane]]
    }

    #[inline(always)]
    fn fill<S: Simd>(&mut self, outcomes: &Outcomes, steps: usize) {
        let (width, [a, b, c, d]) = (Pack::<S>::WIDTH, &mut self.states);
        let size = outcomes.stride() * width;
        for drawn in self.relatives.chunks_exact_mut(size).take(steps) {
            if self.is_shared {
                let random;
                (random, [a[0], b[0], c[0], d[0]]) = next_random([a[0], b[0], c[0], d[0]]);
                for (lanes, &relative) in drawn.chunks_exact_mut(width).zip(outcomes.pick(random)) {
                    lanes.fill(relative);
                }
                continue;
            }
            for rows in &mut self.rows {
                let mut randoms = [0; LANES];
                for lane in 0..width {
                    (randoms[lane], [a[lane], b[lane], c[lane], d[lane]]) =
                        next_random([a[lane], b[lane], c[lane], d[lane]]);
                }
                for random in &mut randoms[..width] {
                    *random = outcomes.row(*random);
                }
                *rows = randoms;
            }
            for (chunk, drawn) in drawn.chunks_exact_mut(CHUNK * width).enumerate() {
                let (column, mut products) = (&outcomes.chunks[chunk..], [[1.0; CHUNK]; LANES]);
                for rows in &self.rows {
                    for lane in 0..width {
                        let ([a, b, c, d], [e, f, g, h]) =
                            (products[lane], column[rows[lane] as usize]);
                        products[lane] = [a * e, b * f, c * g, d * h];
                    }
                }
                for (lane, product) in products[..width].iter().enumerate() {
                    for (asset, &relative) in product.iter().enumerate() {
                        drawn[asset * width + lane] = relative;
                    }
                }
            }
        }
    }
}

//! `optimize` and `evaluate`.

use std::path::PathBuf;

use driftband_base::options::{ACCOUNT, Command, HORIZON, OUTPUT, Options, POLICY, Written};
use driftband_model::problem::name_key;
use driftband_orders::HoldingsSummary;
use driftband_scan::export::FileKind;

use super::{Call, Spec};
use crate::{
    Answer, Data, Error, Holdings, OrderOptions, ReadOptions, Report, Result, SavedPolicy,
    Settings, report,
};

pub(super) const OPTIMIZE: Spec = Spec {
    command: Command::Optimize,
    summary: "Find the best target and band; with --target, the best band",
    examples: "\
Examples:
  driftband optimize SPY.csv TLT.csv --target 60/40 --risk-aversion 3 --report policy.html
  driftband optimize SPY.csv AGG.csv --target 60/40 --tax 20% --gain SPY=50% --save policy.json
  driftband optimize prices.csv --assets ibm,coke --cost 50bp
  driftband optimize --binomial 0.03 --cost 1% --cost-model linear --method power --device gpu",
    own: AnswerFiles::infos,
    run: |call| run(call, crate::optimize),
};

pub(super) const EVALUATE: Spec = Spec {
    command: Command::Evaluate,
    summary: "Show what a --target and a --band give",
    examples: "\
Examples:
  driftband evaluate prices.csv --assets ibm,coke --target 0.5 --band 5%
  driftband evaluate prices.csv --target 0.5 --band 5% --horizon 250 --out periods.csv
  driftband evaluate --binomial 0.03 --target 0.5 --band 5% --states --matrices pq.csv
  driftband evaluate SPY.csv --cash 3% --target 70/30 --band 2% --rebalance-to edge",
    own: AnswerFiles::infos,
    run: |call| run(call, crate::evaluate),
};

driftband_base::options! {
    struct AnswerFiles {
        /// Write the table as CSV: the comparison, each period of `--horizon`, or the `--states`.
        out: Option<PathBuf> => OUTPUT.output();
        /// Write every candidate's score, as CSV or Parquet.
        surface: Option<PathBuf> => OUTPUT.output().python("bool | Path");
        /// Write the matrices P and Q of the `--states` as CSV, one entry to a row.
        matrices: Option<PathBuf> => HORIZON.output();
        /// Write the policy, for `--policy` in `orders`, `evaluate` and `backtest`.
        save: Option<PathBuf> => OUTPUT.output().everyday();
        /// A saved policy with its account, which other options override.
        policy: Option<PathBuf> => POLICY.input().only(&[Command::Evaluate]).everyday();
        /// Take `--value` and `--gain` from these holdings, as `orders` reads them.
        holdings: Option<PathBuf> => ACCOUNT.input().placeholder("LIST|FILE").everyday();
        /// Count a fund of `--holdings` as one of the assets: `VOO=SPY`.
        same_as: Vec<(String, String)> => ACCOUNT.pairs("HELD=NAMED");
    }
}

/// A saved policy says which assets of a wider file are meant, unless the options do.
pub(super) fn choose_assets(call: &mut Call, policy: Option<&SavedPolicy>) {
    let written = &mut call.request.written;
    if let Some(policy) =
        policy.filter(|_| !written.contains_key("assets") && !written.contains_key("exclude"))
    {
        let is_added =
            |name: &&String| written.contains_key("cash") && name_key(name) == driftband_read::CASH;
        let names = policy
            .assets()
            .iter()
            .filter(|name| !is_added(name))
            .cloned()
            .collect();
        written.insert("assets".into(), Written::List(names));
    }
}

/// The holdings, if there are any. A row that they cannot read may be excluded though it has no prices.
fn holdings(call: &mut Call, files: &AnswerFiles) -> Result<Option<(Holdings, OrderOptions)>> {
    let mut reading: ReadOptions = call.options()?;
    // The sheet is that of the prices; holdings are found on whichever has them.
    reading.sheet = None;
    let read = |written: &PathBuf| Holdings::given(written, &reading);
    let in_memory = call.request.holdings.take().map(Ok);
    let Some(holdings) = in_memory
        .or_else(|| files.holdings.as_ref().map(read))
        .transpose()?
    else {
        return match files.same_as[..] {
            [] => Ok(None),
            _ => Err(Error::Usage(
                "--same-as applies to --holdings: give those too, or leave it out".into(),
            )),
        };
    };
    if !reading.exclude.is_empty() {
        reading.exclude.retain(|name| !holdings.is_unread(name));
        (call.request.written).insert("exclude".into(), Written::List(reading.exclude));
    }
    Ok(Some((
        holdings,
        OrderOptions::default().same_as(files.same_as.clone()),
    )))
}

fn run(call: &mut Call, ask: fn(&Data, &Settings) -> Result<Answer>) -> Result<()> {
    let files: AnswerFiles = call.options()?;
    files.surface.as_deref().map(FileKind::of).transpose()?;
    let mut settings = call.settings()?;
    let (lists_states, has_horizon) = (settings.states, settings.horizon.is_some());
    if lists_states && has_horizon && files.out.is_some() {
        return Err(Error::Usage(
            "--out takes one table, and --horizon and --states each have their own: run them separately".into(),
        ));
    }
    if call.wants("by_period") && !has_horizon {
        return Err(Error::Usage("by_period needs a horizon".into()));
    }
    settings.states |= files.matrices.is_some();
    settings.surface = files.surface.is_some() || call.wants("surface");
    settings.policy = call.saved_policy(files.policy.as_deref())?;
    settings.validate()?;
    choose_assets(call, settings.policy.as_ref());
    let held = holdings(call, &files)?;
    let (data, mut warnings) = (call.data()?, Vec::new());
    if let Some((holdings, options)) = held {
        let mut summary = HoldingsSummary::new(&holdings, &options, data.assets())?;
        summary.fill(&mut settings)?;
        summary.notes.iter().for_each(|note| call.front.note(note));
        warnings = summary.warnings;
    }
    let mut answer = call.watch(|| ask(&data, &settings))?;
    answer.warnings.splice(..0, warnings);
    call.front.warn(&answer.warnings);

    if let Some(path) = &files.save {
        driftband_base::files::write_whole(path, |out| {
            serde_json::to_writer_pretty(&mut *out, &answer)?;
            writeln!(out)
        })?;
    }
    if let Some(path) = &files.surface {
        report::answer::write_surface(path, &answer)?;
    }
    if let Some(path) = &files.matrices {
        report::states::matrices(path, &answer)?;
    }
    match &files.out {
        None => {}
        Some(path) if lists_states => report::states::portfolios(path, &answer)?,
        Some(path) if has_horizon => call.watch(|| report::horizon::periods(path, &answer))?,
        Some(path) => report::comparison::write_csv(path, &answer)?,
    }
    call.write_page(|| call.watch(|| Report::of_answer(&answer, &data, &settings)))?;

    if settings.surface {
        call.table("surface", &answer.surface)?;
    }
    if let Some(achievable) = &answer.achievable {
        call.table("transitions", &achievable.transitions)?;
    }
    if call.wants("by_period") {
        call.table("by_period", &answer.periods().collect::<Result<Vec<_>>>()?)?;
    }
    call.show(&answer, report::answer::text)
}

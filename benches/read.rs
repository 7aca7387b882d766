//! Reading speed, and whether it is linear in the input.
//!
//! `cargo bench --bench read` times tables of 500 assets by 2,520 days and of four times that.
//! `cargo bench --bench read -- 5000 20000` times one wide table of that size instead, and
//! `cargo bench --bench read -- FOLDER` a market of your own.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Instant;

use driftband::{Data, ReadOptions};
use jiff::ToSpan;
use jiff::civil::{Date, date};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    /// A column for each asset.
    Wide,
    /// The same, with semicolons, decimal commas and the day first.
    European,
    /// A row for each date and asset.
    Long,
    /// A file of bars for each asset.
    Folder,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let Some(folder) = std::env::args()
        .skip(1)
        .find(|word| Path::new(word).is_dir())
    {
        return time_market(Path::new(&folder));
    }
    let size: Vec<usize> = std::env::args()
        .filter_map(|word| word.parse().ok())
        .collect();
    let cases = match size[..] {
        [assets, days] => vec![(Shape::Wide, assets, days)],
        _ => vec![
            (Shape::Wide, 500, 2520),
            (Shape::Wide, 2000, 2520),
            (Shape::Wide, 500, 10_080),
            (Shape::European, 500, 2520),
            (Shape::Long, 500, 2520),
            (Shape::Long, 2000, 2520),
            (Shape::Folder, 500, 2520),
        ],
    };
    println!(
        "{} threads; best of 3; read, checked and aligned",
        rayon::current_num_threads()
    );
    println!("shape      assets    days      MB   seconds   ns/price   against the first");
    let mut first = None;
    for (shape, assets, days) in cases {
        let folder = tempfile::tempdir()?;
        write(folder.path(), shape, assets, days)?;
        let mut bytes = 0;
        for file in folder.path().read_dir()? {
            bytes += file?.metadata()?.len();
        }
        let mut seconds = f64::INFINITY;
        for _ in 0..3 {
            let start = Instant::now();
            let found = Data::read(&[folder.path()], &ReadOptions::default())?.inspect()?;
            seconds = seconds.min(start.elapsed().as_secs_f64());
            assert_eq!((found.assets.len(), found.periods), (assets, days - 1));
        }
        let each = 1e9 * seconds / (assets * days) as f64;
        println!(
            "{:<9}{assets:>8}{days:>8}{:>8.1}{seconds:>10.3}{each:>11.0}{:>20.2}",
            format!("{shape:?}"),
            bytes as f64 / 1e6,
            each / *first.get_or_insert(each)
        );
    }
    Ok(())
}

fn time_market(folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let start = Instant::now();
    let data = Data::read(&[folder], &ReadOptions::default())?;
    let read = start.elapsed().as_secs_f64();
    let assets = data.inspect()?.assets;
    let checked = start.elapsed().as_secs_f64() - read;
    let returns: usize = assets.iter().map(|asset| asset.periods).sum();
    println!(
        "{} assets, {returns} returns, {} threads: read in {read:.2} s ({:.0} ns a price), checked in {checked:.2} s",
        assets.len(),
        rayon::current_num_threads(),
        1e9 * read / returns as f64
    );
    Ok(())
}

fn write(folder: &Path, shape: Shape, assets: usize, days: usize) -> std::io::Result<()> {
    let weekdays = date(1940, 1, 1)
        .series(1.day())
        .filter(|day| day.weekday().to_monday_zero_offset() < 5);
    let dates: Vec<Date> = weekdays.take(days).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut step = |price: &mut f64| {
        *price *= random.random_range(-0.02..0.02_f64).exp();
        *price
    };
    let create = |name: &str| File::create(folder.join(name)).map(BufWriter::new);
    let mut prices = vec![100.0; assets];

    if shape == Shape::Folder {
        for (asset, price) in prices.iter_mut().enumerate() {
            let mut file = create(&format!("S{asset}.csv"))?;
            writeln!(file, "Date,Open,High,Low,Close,Adj Close,Volume")?;
            for day in &dates {
                writeln!(
                    file,
                    "{day},{0:.4},{0:.4},{0:.4},{0:.4},{0:.4},1000000",
                    step(price)
                )?;
            }
            file.flush()?;
        }
        return Ok(());
    }
    let mut file = create("prices.csv")?;
    if shape == Shape::Long {
        writeln!(file, "date,ticker,close")?;
        for day in &dates {
            for (asset, price) in prices.iter_mut().enumerate() {
                writeln!(file, "{day},S{asset},{:.4}", step(price))?;
            }
        }
        return file.flush();
    }
    let (separator, mark, style) = if shape == Shape::European {
        (";", ",", "%d.%m.%Y")
    } else {
        (",", ".", "%Y-%m-%d")
    };
    let names: Vec<String> = (0..assets).map(|asset| format!("S{asset}")).collect();
    writeln!(file, "Date{separator}{}", names.join(separator))?;
    for day in &dates {
        let cells: Vec<String> = prices
            .iter_mut()
            .map(|price| format!("{:.4}", step(price)))
            .collect();
        writeln!(
            file,
            "{}{separator}{}",
            day.strftime(style),
            cells.join(separator).replace('.', mark)
        )?;
    }
    file.flush()
}

//! Shapes and labels, placed in percent of the plot.
//!
//! Shapes stretch with the page while text and dots keep their size, so one drawing serves a
//! phone, a desktop and paper. A class names a look in `page.css`.

use std::collections::BTreeSet;
use std::fmt::Write;

use serde::Serialize;

use super::axis::Axis;

/// How many points of a long curve can be read off by pointing.
pub(super) const HOVER_POINTS: usize = 250;
/// A long curve keeps its highest and lowest point in each of this many slices.
const SLICES: usize = 500;
/// The width of a letter and the height of a line on a phone, in percent of the plot.
const LETTER: (f64, f64) = (2.3, 6.0);
const LONGEST_LABEL: usize = 18;

#[derive(Debug, Serialize)]
pub(super) struct Chart {
    x: Axis,
    y: Axis,
    /// A class for the whole figure.
    pub look: &'static str,
    /// Each with its class.
    paths: Vec<(String, String)>,
    marks: Vec<Mark>,
    legend: Vec<(String, String)>,
    hover: Hover,
}

#[derive(Debug, Serialize)]
struct Mark {
    class: &'static str,
    x: f64,
    y: f64,
    label: String,
    /// Which side of the mark has the label; `None` if no side has room.
    side: Option<&'static str>,
}

/// A rectangle's left, right, top and bottom.
type Room = [f64; 4];

impl Mark {
    /// Where the label could go, in order of preference.
    fn sides(&self) -> [(&'static str, Room); 4] {
        let (width, height) = (LETTER.0 * self.label.chars().count() as f64, LETTER.1);
        let room = |left: f64, top: f64| [left, left + width, top, top + height];
        let (right, left) = (self.x + 3.0, self.x - 3.0 - width);
        let (above, below) = (self.y - 1.2 * height, self.y + 0.2 * height);
        [
            ("right", room(right, above)),
            ("left", room(left, above)),
            ("below-right", room(right, below)),
            ("below-left", room(left, below)),
        ]
    }
}

/// What `page.js` shows for the point nearest the pointer.
#[derive(Debug, Default, Serialize)]
struct Hover {
    labels: Vec<String>,
    /// A place, and a value for each label. Without a height, only the distance across counts.
    points: Vec<(f64, Option<f64>, Vec<String>)>,
}

/// A name cut to fit beside a mark or an axis.
pub(super) fn shortened(name: &str, most: usize) -> String {
    if name.chars().count() <= most {
        name.into()
    } else {
        name.chars().take(most - 1).chain(['…']).collect()
    }
}

impl Chart {
    /// `labels` name the values that are shown on hover.
    pub fn new(x: Axis, y: Axis, labels: &[&str]) -> Self {
        let hover = Hover {
            labels: labels.iter().map(|&label| label.into()).collect(),
            points: Vec::new(),
        };
        Self {
            x,
            y,
            look: "",
            paths: Vec::new(),
            marks: Vec::new(),
            legend: Vec::new(),
            hover,
        }
    }

    /// Measured from the top left.
    fn place(&self, [x, y]: [f64; 2]) -> (f64, f64) {
        let from_top = 100.0 - self.y.place(y);
        (self.x.place(x), (100.0 * from_top).round() / 100.0)
    }

    /// Adds runs of straight segments. A class that fills them makes them polygons.
    pub fn strokes<Run: IntoIterator<Item = [f64; 2]>>(
        &mut self,
        class: &str,
        runs: impl IntoIterator<Item = Run>,
    ) {
        let mut path = String::new();
        for run in runs {
            let places = run.into_iter().map(|point| self.place(point));
            for (at, (x, y)) in places.filter(|(x, y)| !(x + y).is_nan()).enumerate() {
                _ = write!(path, "{}{x} {y}", if at == 0 { 'M' } else { ' ' });
            }
        }
        self.paths.push((class.into(), path));
    }

    /// Adds a value for each of the points 0, 1, 2 and so on.
    pub fn curve(&mut self, class: &str, values: &[f64]) {
        let size = values.len().div_ceil(SLICES).max(1);
        let mut kept = BTreeSet::from([0, values.len().saturating_sub(1)]);
        for start in (0..values.len()).step_by(size) {
            let (slice, order) = (
                start..values.len().min(start + size),
                |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]),
            );
            kept.extend(slice.clone().min_by(order));
            kept.extend(slice.max_by(order));
        }
        let point = |at: usize| Some([at as f64, *values.get(at)?]);
        self.strokes(class, [kept.into_iter().filter_map(point)]);
    }

    /// Adds rectangles, each from its extents across and up.
    pub fn boxes(&mut self, class: &str, boxes: impl IntoIterator<Item = ([f64; 2], [f64; 2])>) {
        let mut path = String::new();
        for (across, up) in boxes {
            let (left, bottom) = self.place([across[0], up[0]]);
            let (right, top) = self.place([across[1], up[1]]);
            _ = write!(path, "M{left} {top}H{right}V{bottom}H{left}z");
        }
        self.paths.push((class.into(), path));
    }

    /// Adds a grid of cells between `edges`, in one class for each level.
    pub fn cells(
        &mut self,
        classes: &[String],
        edges: [&[f64]; 2],
        level: impl Fn(usize, usize) -> Option<usize>,
    ) {
        let [across, up] = edges;
        let mut boxes = vec![Vec::new(); classes.len()];
        for row in 0..up.len() - 1 {
            let levels: Vec<_> = (0..across.len() - 1)
                .map(|column| level(column, row))
                .collect();
            let mut column = 0;
            for run in levels.chunk_by(|a, b| a == b) {
                if let Some(level) = run[0] {
                    let sides = [across[column], across[column + run.len()]];
                    boxes[level].push((sides, [up[row], up[row + 1]]));
                }
                column += run.len();
            }
        }
        for (class, boxes) in classes.iter().zip(boxes) {
            self.boxes(class, boxes);
        }
    }

    /// Adds small dots, of which those that would cover each other are drawn once.
    pub fn dots(&mut self, class: &str, points: impl IntoIterator<Item = [f64; 2]>) {
        let places = points.into_iter().map(|point| self.place(point));
        let snapped = places.map(|(x, y)| ((10.0 * x).round() as i32, (2.0 * y).round() as i32));
        let mut path = String::new();
        for (x, y) in snapped.collect::<BTreeSet<_>>() {
            _ = write!(path, "M{} {}h.001", f64::from(x) / 10.0, f64::from(y) / 2.0);
        }
        self.paths.push((class.into(), path));
    }

    /// Adds a large dot, with its label on a side that is free. Earlier marks choose first.
    pub fn mark(&mut self, class: &'static str, point: [f64; 2], label: &str) {
        let ((x, y), label) = (self.place(point), shortened(label, LONGEST_LABEL));
        if !(0.0..=100.0).contains(&x) || !(0.0..=100.0).contains(&y) {
            return;
        }
        self.marks.push(Mark {
            class,
            x,
            y,
            label,
            side: None,
        });
        // The new dot may lie under an earlier label, so all choose again.
        let dot = |mark: &Mark| [mark.x - 1.0, mark.x + 1.0, mark.y - 1.0, mark.y + 1.0];
        let mut taken: Vec<Room> = self.marks.iter().map(dot).collect();
        let meet = |a: &Room, b: &Room| a[0] < b[1] && b[0] < a[1] && a[2] < b[3] && b[2] < a[3];
        for mark in &mut self.marks {
            let is_free = |room: &Room| {
                room.iter().all(|edge| (-2.0..=102.0).contains(edge))
                    && !taken.iter().any(|other| meet(room, other))
            };
            let free = mark.sides().into_iter().find(|(_, room)| is_free(room));
            let (side, room) = free.unzip();
            mark.side = side;
            taken.extend(room);
        }
    }

    pub fn legend(&mut self, class: &str, label: impl Into<String>) {
        self.legend.push((class.into(), label.into()));
    }

    /// Shows these values when the pointer is nearest this point. Empty ones are left out.
    pub fn hover(&mut self, point: [f64; 2], values: impl Into<Vec<String>>) {
        let (x, y) = self.place(point);
        if (0.0..=100.0).contains(&x) && (0.0..=100.0).contains(&y) {
            self.hover.points.push((x, Some(y), values.into()));
        }
    }

    /// The same at any height.
    pub fn hover_across(&mut self, x: f64, values: impl Into<Vec<String>>) {
        let x = self.x.place(x);
        self.hover.points.push((x, None, values.into()));
    }
}

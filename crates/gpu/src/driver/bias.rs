//! Rewriting a shader so that its arithmetic is as wrong as WGSL allows, always the same way.

use wgpu::naga::{self, BinaryOperator, Expression, MathFunction, ScalarKind, TypeInner};

/// For a type `FLOAT` with the integers `INT` beside it. The software adapter's own rounding
/// takes up the rest of each allowance: 2.5 ULP for a quotient, about 4.5 for a root, 3 + 2|x| for
/// `exp`, and for `log` 2^-21 near 1 and 3 ULP elsewhere.
const WRAPPERS: &str = "
fn nudged_WIDTH(x: FLOAT, ulps: FLOAT) -> FLOAT {
    return select(bitcast<FLOAT>(bitcast<INT>(x) + INT(ulps) * (BIAS)), x, abs(x) < FLOAT(1e-30));
}
fn biased_quotient_WIDTH(x: FLOAT) -> FLOAT { return nudged_WIDTH(x, FLOAT(2.0)); }
fn biased_sqrt_WIDTH(x: FLOAT) -> FLOAT { return nudged_WIDTH(sqrt(x), FLOAT(4.0)); }
fn biased_exp_WIDTH(x: FLOAT) -> FLOAT { return nudged_WIDTH(exp(x), 3.0 + 2.0 * abs(x)); }
fn biased_log_WIDTH(x: FLOAT) -> FLOAT {
    return select(nudged_WIDTH(log(x), FLOAT(3.0)), log(x) + f32(BIAS) * 4.7683716e-7, abs(x - 1.25) <= FLOAT(0.75));
}
";

/// `bias` is the share of each allowance to add. A source that does not parse is left for the
/// device to refuse.
pub(crate) fn biased(source: &str, bias: i32) -> String {
    let mut text = source.to_owned();
    let mut edits = edits(source).unwrap_or_default();
    edits.sort();
    for (at, _, insertion) in edits.into_iter().rev() {
        text.insert_str(at, &insertion);
    }
    for width in 1..=4 {
        let of = |scalar: &str| match width {
            1 => scalar.to_owned(),
            _ => format!("vec{width}<{scalar}>"),
        };
        text += &(WRAPPERS.replace("WIDTH", &width.to_string()))
            .replace("FLOAT", &of("f32"))
            .replace("INT", &of("i32"))
            .replace("BIAS", &bias.to_string());
    }
    text
}

/// Where to insert what. Among insertions at one place, the lower rank comes first.
fn edits(source: &str) -> Option<Vec<(usize, isize, String)>> {
    let module = naga::front::wgsl::parse_str(source).ok()?;
    let flags = naga::valid::ValidationFlags::all();
    let info = naga::valid::Validator::new(flags, naga::valid::Capabilities::all())
        .validate(&module)
        .ok()?;
    let functions = module.functions.iter();
    let functions = functions.map(|(handle, function)| (function, &info[handle]));
    let entries = (module.entry_points.iter().enumerate())
        .map(|(at, entry)| (&entry.function, info.get_entry_point(at)));
    let mut edits = Vec::new();
    for (function, types) in functions.chain(entries) {
        for (handle, expression) in function.expressions.iter() {
            let width = match *types[handle].ty.inner_with(&module.types) {
                TypeInner::Scalar(scalar) if scalar.kind == ScalarKind::Float => 1,
                TypeInner::Vector { scalar, size } if scalar.kind == ScalarKind::Float => {
                    size as u8
                }
                _ => continue,
            };
            let span = || function.expressions.get_span(handle).to_range();
            match expression {
                Expression::Binary {
                    op: BinaryOperator::Divide,
                    ..
                } => {
                    let span = span()?;
                    // The outer of two quotients that start together opens first.
                    let call = format!(" biased_quotient_{width}(");
                    edits.push((span.start, -(span.len() as isize), call));
                    edits.push((span.end, isize::MIN, ")".into()));
                }
                Expression::Math {
                    fun: MathFunction::Exp | MathFunction::Log | MathFunction::Sqrt,
                    ..
                } => {
                    let start = span()?.start;
                    edits.push((start, 0, "biased_".into()));
                    edits.push((start + source[start..].find('(')?, 0, format!("_{width}")));
                }
                _ => {}
            }
        }
    }
    Some(edits)
}

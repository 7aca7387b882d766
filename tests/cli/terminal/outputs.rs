//! No output destroys a file.
#![cfg(unix)]

use std::fs::{self, File};
use std::os::unix::fs::{PermissionsExt, symlink};

use super::ORDERS;
use crate::common::*;

const PRICES: &[u8] = include_bytes!("../../../data/synthetic_funds.csv");

#[test]
fn no_name_of_an_input_may_be_written_to() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("in")).unwrap();
    let (folder, file) = (scratch.path("in"), scratch.file("in/a.csv", PRICES));
    symlink(&file, scratch.path("soft.csv")).unwrap();
    fs::hard_link(&file, scratch.path("hard.csv")).unwrap();
    for name in ["in/a.csv", "in/../in/./a.csv", "soft.csv", "hard.csv"] {
        for (input, option) in [(&folder, "out"), (&folder, "checkpoint"), (&file, "report")] {
            let out = scratch.path(name);
            refuses(
                &format!("scan {input} --{option} {out}"),
                2,
                &["already an input"],
            );
        }
    }
    let redirected =
        finish(command(&format!("scan - --out {file}")).stdin(File::open(&file).unwrap()));
    let appending = File::options().append(true).open(&file).unwrap();
    let appended = finish(command(&format!("scan {file} --out /dev/stdout")).stdout(appending));
    assert_eq!((redirected.status, appended.status), (2, 2));
    assert_eq!(fs::read(&file).unwrap(), PRICES);

    let beside = succeeds(&format!(
        "scan {folder} --assets stocks,bonds --out {folder}/new.csv"
    ));
    assert!(
        beside.stderr.contains("the next run would read it"),
        "{beside:?}"
    );
}

#[test]
fn two_outputs_may_not_share_a_file_that_does_not_exist_yet() {
    let scratch = Scratch::new();
    let (file, link) = (scratch.path("new.csv"), scratch.path("link.csv"));
    symlink("new.csv", &link).unwrap();
    refuses(
        &format!("optimize --binomial 0.03 --out {file} --surface {link}"),
        2,
        &["another output"],
    );
}

#[test]
fn standard_output_is_added_to_and_never_replaced() {
    let scratch = Scratch::new();
    for name in ["/dev/stdout", "/dev/fd/1", "-"] {
        let log = scratch.file("log", "earlier\n");
        let appending = File::options().append(true).open(&log).unwrap();
        let run = finish(command(&format!("{ORDERS} --out {name}")).stdout(appending));
        let text = fs::read_to_string(&log).unwrap();
        assert!(
            run.status == 0 && text.starts_with("earlier\nasset,"),
            "{name}: {text}"
        );
        assert!(text.ends_with(&succeeds(ORDERS).stdout), "{name}: {text}");
    }
}

#[test]
fn a_link_is_kept_even_if_it_dangles() {
    let scratch = Scratch::new();
    let (link, circle) = (scratch.path("link.csv"), scratch.path("circle.csv"));
    symlink("real.csv", &link).unwrap();
    succeeds(&format!("{ORDERS} --out {link}"));
    assert!(fs::symlink_metadata(&link).unwrap().is_symlink());
    assert!(
        fs::read(scratch.path("real.csv"))
            .unwrap()
            .starts_with(b"asset,")
    );
    symlink("circle.csv", &circle).unwrap();
    refuses(
        &format!("{ORDERS} --out {circle}"),
        1,
        &["circle.csv", "links"],
    );
}

#[test]
fn a_read_only_file_is_left_alone() {
    let scratch = Scratch::new();
    let file = scratch.file("kept.csv", "mine");
    fs::set_permissions(&file, fs::Permissions::from_mode(0o444)).unwrap();
    refuses(&format!("{ORDERS} --out {file}"), 1, &["read-only"]);
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    for arguments in [
        &format!("{ORDERS} --out /dev/stdout"),
        "optimize --binomial 0.03 --grid 49x50 --surface /dev/stdout",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = finish(command(arguments).stdout(writer));
        assert!(run.status == 0 && !run.stderr.contains("error"), "{run:?}");
    }
}

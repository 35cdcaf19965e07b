//! Files that use every construct of each version of `.pn` and `.conc`, and what they mean.
//!
//! Users have files like these. Add to `tests/frozen`, and never change what is there.

use crate::folder::{Folder, results};

/// Each line of a `.expected` file has a property, its verdict, and the cost of its cheapest trace.
#[test]
fn each_version_keeps_its_meaning() {
    let repository = Folder::repository();
    let files = [repository.list("tests/frozen/v1"), repository.list("tests/frozen/v2")].concat();
    let files: Vec<_> = files.iter().filter(|file| !file.ends_with(".expected")).collect();
    assert_eq!(files.len(), 8);
    for file in files {
        let output = repository.run(&["check", file, "--json", "--shortest"]).clean();
        let lines = results(&output).into_iter().map(|result| {
            let [name, verdict] = ["property", "verdict"].map(|f| result[f].as_str().unwrap());
            let cost = result.get("trace").map(|trace| format!(" {}", trace["cost"]));
            format!("{name} {verdict}{}", cost.unwrap_or_default())
        });
        let expected = repository.read(format!("{file}.expected"));
        assert_eq!(lines.collect::<Vec<_>>(), expected.lines().collect::<Vec<_>>(), "{file}");
    }
}

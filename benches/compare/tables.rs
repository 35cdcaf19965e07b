//! The results as Markdown.

use crate::Row;
use crate::tools::{Answer, Tool};

pub fn print(tools: &[Tool], rows: &[Row]) {
    print_decided(tools, rows);
    print_traces(tools, rows);
    print_against_best_peer(tools, rows);
    let mut slowest: Vec<(&Row, &Answer)> =
        rows.iter().filter_map(|row| Some((row, row.answers[0].as_ref()?))).collect();
    slowest.sort_by(|a, b| b.1.seconds.total_cmp(&a.1.seconds));
    slowest.dedup_by_key(|entry| &entry.0.name);
    for (row, answer) in slowest.iter().take(5) {
        println!("Slow: {} in {:.2} s", row.name, answer.seconds);
    }
    for row in rows {
        let verdicts = || {
            tools.iter().zip(&row.answers).filter_map(|(t, a)| Some((t.name(), a.as_ref()?.holds?)))
        };
        if verdicts().any(|verdict| verdict.1) && verdicts().any(|verdict| !verdict.1) {
            println!("Disagreement on {}: {:?}", row.name, verdicts().collect::<Vec<_>>());
        }
    }
}

/// One tool's answers that decide their property.
pub fn decided(rows: &[Row], tool: usize) -> impl Iterator<Item = &Answer> {
    rows.iter()
        .filter_map(move |row| row.answers[tool].as_ref())
        .filter(|answer| answer.holds.is_some())
}

fn print_decided(tools: &[Tool], rows: &[Row]) {
    let suites: Vec<&[Row]> = rows.chunk_by(|a, b| a.suite == b.suite).collect();
    let names: String = suites.iter().map(|s| format!(" {} ({}) |", s[0].suite, s.len())).collect();
    println!("| Decided |{names} All | In 1 s | In 0.1 s | Time of those | Peak memory |");
    println!("|---|{}", "--:|".repeat(suites.len() + 5));
    for (index, tool) in tools.iter().enumerate() {
        let each =
            suites.iter().map(|suite| match suite.iter().any(|row| row.answers[index].is_some()) {
                true => format!(" {} |", decided(suite, index).count()),
                false => " – |".to_owned(),
            });
        let within =
            |seconds: f64| decided(rows, index).filter(|answer| answer.seconds <= seconds).count();
        println!(
            "| {} |{} {} | {} | {} | {:.1} s | {:.0} MB |",
            tool.name(),
            each.collect::<String>(),
            within(f64::INFINITY),
            within(1.0),
            within(0.1),
            decided(rows, index).map(|answer| answer.seconds).fold(0.0, |sum, time| sum + time),
            decided(rows, index).map(|answer| answer.megabytes).fold(0.0, f64::max),
        );
    }
    println!();
}

/// Lengths and first estimates are compared with the least cost, where some run has proved it.
fn print_traces(tools: &[Tool], rows: &[Row]) {
    println!(
        "| Traces | Found | Proved shortest | Length / least | Root h / least | Root h exact |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    for (index, tool) in tools.iter().enumerate() {
        let ratios = |figure: fn(&Answer) -> Option<f64>| -> Vec<f64> {
            let ratio = |row: &Row| {
                let least = row.answers.iter().flatten().find_map(|answer| answer.least_cost)?;
                Some(figure(row.answers[index].as_ref()?)? / least)
                    .filter(|ratio| ratio.is_finite())
            };
            rows.iter().filter_map(ratio).collect()
        };
        let mean = |ratios: &[f64]| match ratios.len() {
            0 => "–".to_owned(),
            count => format!("{:.2}", ratios.iter().sum::<f64>() / count as f64),
        };
        let (lengths, roots) =
            (ratios(|a| a.steps.map(|steps| steps as f64)), ratios(|a| a.root_estimate));
        println!(
            "| {} | {} | {} | {} | {} | {} of {} |",
            tool.name(),
            decided(rows, index).filter(|answer| answer.steps.is_some()).count(),
            decided(rows, index).filter(|answer| answer.least_cost.is_some()).count(),
            mean(&lengths),
            mean(&roots),
            roots.iter().filter(|&&ratio| ratio > 1.0 - 1e-9).count(),
            roots.len(),
        );
    }
    println!();
}

fn print_against_best_peer(tools: &[Tool], rows: &[Row]) {
    let (mut count, mut ours, mut theirs) = (0, 0.0, 0.0);
    for row in rows {
        let peers = tools.iter().zip(&row.answers).filter(|entry| entry.0.is_peer());
        let times = peers
            .filter_map(|(_, answer)| answer.as_ref().and_then(|a| a.holds.map(|_| a.seconds)));
        if let Some((best, own)) = times.reduce(f64::min).zip(row.answers[0].as_ref()) {
            (count, ours, theirs) = (count + 1, ours + own.seconds, theirs + best);
        }
    }
    if count > 0 {
        println!(
            "On the {count} instances that a peer decides: {ours:.2} s, against {theirs:.2} s for the best peer of each.\n"
        );
    }
}

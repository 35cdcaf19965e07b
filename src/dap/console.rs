//! Play from the debug console, and from plugins.

use serde_json::{Value, json};

use super::launch::searching;
use super::variables::Inspection;
use super::{Adapter, Debuggee};
use crate::base::Cancel;
use crate::base::text::{printable, quoted};
use crate::play::{Order, Outcome, Pick, Standing};

const HELP: &str = "\
:steps             what is enabled, and what is blocked and why
:take STEP         take a step, by its number or its name, or that of its thread
:random [N [SEED]] take random steps
:undo              take back the last of these
:goto N            go to a position of the run
:check [PROPERTY]  check from here
All else is an expression.";

impl Adapter {
    pub(super) fn evaluate(&mut self, asked: Inspection, cancel: &Cancel) -> Outcome<Value> {
        let Some(command) = asked.name.trim().strip_prefix(':').filter(|_| asked.context == "repl")
        else {
            return self.launched()?.value(&asked);
        };
        let lines = match order(command)? {
            None => HELP.lines().map(str::to_owned).collect(),
            Some(order) => listing(self.obey(order, cancel)?),
        };
        let lines: Vec<_> = lines.iter().map(|line| printable(line)).collect();
        Ok(json!({ "result": lines.join("\n"), "variablesReference": 0 }))
    }

    pub(super) fn obey(&mut self, order: Order, cancel: &Cancel) -> Outcome<Standing> {
        let Debuggee { session, watches, settings, .. } =
            self.debuggee.as_mut().ok_or("no model is launched")?;
        let is_still = matches!(order, Order::Look | Order::Evaluate { .. });
        let is_shown =
            self.client.supports_progress_reporting && matches!(order, Order::CheckFromHere { .. });
        let standing = searching(&self.wire, is_shown, settings, cancel, |search| {
            session.obey(order, watches, search)
        })?;
        if !is_still {
            self.stop("step", None);
        }
        Ok(standing)
    }
}

/// Nothing for `help`.
fn order(command: &str) -> Outcome<Option<Order>> {
    let (word, rest) =
        command.split_once(' ').map_or((command, ""), |(word, rest)| (word, rest.trim()));
    let mut numbers = rest
        .split_whitespace()
        .map(|own| own.parse::<usize>().map_err(|_| format!("{} is no number", quoted(own))));
    Ok(Some(match word {
        "help" => return Ok(None),
        "steps" => Order::Look,
        "take" => Order::Take {
            step: rest.parse().map_or_else(|_| Pick::Name(rest.to_owned()), Pick::Position),
        },
        "random" => Order::Random {
            steps: numbers.next().transpose()?,
            seed: numbers.next().transpose()?.map(|seed| seed as u64),
        },
        "undo" => Order::Undo,
        "goto" => Order::Seek { position: numbers.next().ok_or(":goto takes a position")?? },
        "check" => Order::CheckFromHere { property: (!rest.is_empty()).then(|| rest.to_owned()) },
        _ => return Err(format!("there is no command {}: see :help", quoted(word))),
    }))
}

fn listing(Standing { enabled, blocked, verdicts, .. }: Standing) -> Vec<String> {
    if !verdicts.is_empty() {
        return verdicts.into_iter().map(|own| own.text).collect();
    }
    let enabled = enabled
        .iter()
        .enumerate()
        .map(|(at, own)| format!("{at:>7}  {}  {}", own.text, own.detail));
    enabled
        .chain(blocked.iter().map(|own| format!("blocked  {}  {}", own.text, own.detail)))
        .collect()
}

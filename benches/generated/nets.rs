//! Nets of any size, as `.pn` text.

/// Each takes the left fork and then the right. In the repaired table the last starts with the right.
pub fn philosophers(count: usize, repaired: bool) -> String {
    let seat = |i: usize| {
        let (left, right) = (i, (i + 1) % count);
        let (first, second) = if repaired && right == 0 { (right, left) } else { (left, right) };
        format!(
            "place thinks{i} = 1, fork{i} = 1, waits{i}, eats{i}\n\
             transition first{i}: thinks{i}, fork{first} -> waits{i}\n\
             transition second{i}: waits{i}, fork{second} -> eats{i}\n\
             transition done{i}: eats{i} -> thinks{i}, fork{left}, fork{right}\n"
        )
    };
    (0..count).map(seat).chain(["never stuck: deadlock\n".to_owned()]).collect()
}

/// The repaired table, with a property that one invariant proves.
pub fn neighbours(count: usize) -> String {
    philosophers(count, true).replace("deadlock", "eats0 + eats1 >= 2")
}

/// Transitions that join three places to three others, and a target that fixes a third of the
/// places. Its linear programs are large and dense, and no method decides it in seconds.
pub fn tangle(places: usize) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let mut three = || [(); 3].map(|()| format!("p{}", random.usize(..places))).join(", ");
    let starts = (0..places).map(|i| format!("place p{i} = {}\n", u8::from(i % 10 < 3)));
    let rules = (0..5 * places).map(|i| format!("transition t{i}: {} -> {}\n", three(), three()));
    let counts: Vec<String> = (0..places / 3).map(|i| format!("p{i} = {}", i % 2)).collect();
    starts.chain(rules).chain([format!("reach far: {}\n", counts.join(" and "))]).collect()
}

/// One token that has to pass every place.
pub fn chain(length: usize) -> String {
    let link = |i: usize| format!("place p{}\ntransition t{i}: p{i} -> p{}\n", i + 1, i + 1);
    let ends = format!("place p0 = 1\nreach end: p{length} = 1\n");
    (0..length).map(link).chain([ends]).collect()
}

/// A target with `2^count` disjuncts, and one token too few for any of them.
pub fn choices(count: usize) -> String {
    let pair = |i: usize| {
        format!(
            "place a{i}, b{i}\ntransition left{i}: pool -> a{i}\ntransition right{i}: pool -> b{i}\n"
        )
    };
    let clauses: Vec<String> = (0..count).map(|i| format!("(a{i} = 1 or b{i} = 1)")).collect();
    let ends = format!("place pool = {}\nnever all: {}\n", count - 1, clauses.join(" and "));
    (0..count).map(pair).chain([ends]).collect()
}

/// Threads that move between local states under a shared state. 27,000 rules make about 3 MB.
pub fn threads(rules: usize, target: &str) -> String {
    let mut random = fastrand::Rng::with_seed(1);
    let (shared, local) = (rules / 500 + 2, rules / 40 + 2);
    let mut text = "place shared_state_0 = 1, thread_local_state_0 = 4\n".to_owned();
    text.extend((1..shared).map(|i| format!("place shared_state_{i}\n")));
    text.extend((1..local).map(|i| format!("place thread_local_state_{i}\n")));
    for rule in 0..rules {
        let [s, t, l, m] = [shared, shared, local, local].map(|count| random.usize(..count));
        let [s, l] = if rule < 40 { [0, 0] } else { [s, l] };
        text += &format!(
            "transition t{rule}: shared_state_{s}, thread_local_state_{l} -> shared_state_{t}, thread_local_state_{m}\n"
        );
    }
    text + &format!("never bad: {target}\n")
}

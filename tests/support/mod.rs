//! Nets that the tests of the binary share.

/// The lock has one token too many.
pub const BROKEN_LOCK: &str = "\
place idle >= 1
place lock = 2
place busy, done

transition enter: idle, lock -> busy
transition leave cost 2.5: busy -> 2*done, lock

never overlap: busy >= 2
always conserved: lock + busy = 2
reach finished: done = 2 and busy = 0
";

/// A binary counter of 60 bits. Its property `full` is true, but only by a trace of 2^60 - 1 steps,
/// so no check of it can end. Its property `started` takes one step.
pub fn endless_counter() -> String {
    counter(60)
}

pub fn counter(bits: usize) -> String {
    let mut text = String::new();
    for bit in 0..bits {
        let lower = |name: &str| (0..bit).map(|i| format!(", {name}{i}")).collect::<String>();
        text += &format!("place off{bit} = 1, on{bit}\n");
        text +=
            &format!("transition set{bit}: off{bit}{} -> on{bit}{}\n", lower("on"), lower("off"));
    }
    let all_on: Vec<String> = (0..bits).map(|bit| format!("on{bit} = 1")).collect();
    text + &format!("reach full: {}\nreach started: on0 = 1\n", all_on.join(" and "))
}

//! Closes in on a greatest value, by questions of the form "can it be this large?".

/// The step grows while the answer is yes, and once there is a no, the gap is halved.
pub(crate) struct Bracket {
    reached: i128,
    excluded: Option<i128>,
    stride: i128,
}

impl Bracket {
    pub(crate) fn new(reached: i128) -> Self {
        Self { reached, excluded: None, stride: 1 }
    }

    pub(crate) fn best(&self) -> i128 {
        self.reached
    }

    pub(crate) fn has_limit(&self) -> bool {
        self.excluded.is_some()
    }

    /// What to ask next. Nothing once the greatest value is known.
    pub(crate) fn wanted(&self) -> Option<i128> {
        let half = self.excluded.map_or(i128::MAX, |excluded| (excluded - self.reached) / 2);
        (half > 0).then(|| self.reached + self.stride.min(half))
    }

    pub(crate) fn reach(&mut self, value: i128) {
        self.reached = self.reached.max(value);
    }

    /// The last question was answered with yes.
    pub(crate) fn hasten(&mut self) {
        self.stride = self.stride.saturating_mul(4).min(1 << 60);
    }

    /// The last question had no answer.
    pub(crate) fn hesitate(&mut self) {
        self.stride = 1;
    }

    pub(crate) fn exclude(&mut self, value: i128) {
        self.excluded = Some(value);
    }
}

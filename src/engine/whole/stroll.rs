//! Random walks on the net as written. Each draws its own habits, and its caller looks at each step.

use fastrand::Rng;

use super::survey::Survey;
use crate::base::Stop;
use crate::engine::directed::luby;
use crate::evidence::Witness;
use crate::net::{Game, Marking, PlaceId, RuleId};

/// No trace of a walk is longer.
const LONGEST: usize = 1 << 20;

pub(super) struct Stroll<'a> {
    survey: Survey<'a>,
    pub(super) game: Game<'a>,
    pub(super) run: Vec<RuleId>,
    initial: Marking,
    random: Rng,
    walks: u64,
    length: usize,
    /// By rule. Of a few enabled rules the least fires, and then its rank rises by `tiring`.
    ranks: Vec<u32>,
    choices: usize,
    tiring: u32,
    /// Of 256 times, so often the last rule fires again if it can.
    persistence: u8,
    /// By rule, a rank that is low if it does what is wanted.
    leanings: Option<Vec<u32>>,
}

impl<'a> Stroll<'a> {
    pub(super) fn new(survey: Survey<'a>) -> Self {
        let (game, ranks) = (Game::new(survey.system), vec![0; survey.system.rules.len()]);
        let (run, initial, walks, length, choices, tiring, persistence, leanings) =
            Default::default();
        let random = Rng::with_seed(0);
        Self {
            survey,
            game,
            run,
            initial,
            random,
            walks,
            length,
            ranks,
            choices,
            tiring,
            persistence,
            leanings,
        }
    }

    /// Half of its walks prefer the rules that raise the sum, or that feed those.
    pub(super) fn toward(mut self, terms: &[(PlaceId, i64)]) -> Self {
        const HOPS: usize = 4;
        let system = self.survey.system;
        let mut worth = vec![0.0; system.place_count()];
        terms.iter().for_each(|&(place, weight)| worth[place.index()] = weight as f64);
        for _ in 0..HOPS {
            for rule in &system.rules {
                let gained =
                    rule.effect.iter().filter(|arc| arc.1 > 0).map(|arc| worth[arc.0.index()]);
                let passed_on = 0.5 * gained.fold(0.0, f64::max);
                for &(place, _) in rule.effect.iter().filter(|arc| arc.1 < 0) {
                    let own = &mut worth[place.index()];
                    *own = if *own < 0.0 { *own } else { own.max(passed_on) };
                }
            }
        }
        let gains = system
            .rules
            .iter()
            .map(|rule| rule.effect.iter().map(|&(p, n)| worth[p.index()] * n as f64).sum());
        self.leanings = Some(
            gains
                .map(|gain: f64| {
                    (32768.0 * (1.0 - gain.signum() * gain.abs().min(1.0).sqrt())) as u32
                })
                .collect(),
        );
        self
    }

    /// Begins the next walk. The lengths are multiples of `unit`.
    pub(super) fn restart(&mut self, unit: usize) -> Result<(), Stop> {
        let (Survey { net, meter, .. }, random) = (self.survey, &mut self.random);
        self.walks += 1;
        self.length = (unit * luby(self.walks)).min(LONGEST);
        let start = |place: &crate::net::Place| match place.start() {
            start if start.is_exact() => start.min,
            start => random.u64(
                start.min
                    ..=start.max.unwrap_or(u64::MAX).min(start.min + self.walks.ilog2() as u64),
            ),
        };
        self.initial = net.places.iter().map(start).collect();
        self.run.clear();
        self.choices = [1, 2, 4, 32][random.usize(..4)];
        self.tiring = [0, 1 << 8, 1 << 16][random.usize(..3)];
        self.persistence = [0, 0, 200, 255][random.usize(..4)];
        self.ranks.fill_with(|| random.u32(..1 << 16));
        if let Some(leanings) = self.leanings.as_ref().filter(|_| self.walks % 2 == 1) {
            let noise = random.u32(2..10);
            self.ranks
                .iter_mut()
                .zip(leanings)
                .for_each(|(rank, own)| *rank = own + (*rank >> noise));
            (self.choices, self.tiring) = (64, self.tiring >> 8);
        }
        meter.spend(
            200 + 4 * self.ranks.len() + 5 * self.initial.len() + self.game.start(&self.initial),
        )
    }

    /// A length in which each token can get somewhere.
    pub(super) fn usual_length(&self) -> usize {
        let system = self.survey.system;
        let tokens = system.initial.iter().fold(0, |sum, &count| (sum + count).min(20_000));
        64 + 4 * tokens as usize + system.place_count().min(2000)
    }

    /// Nothing once the walk is over.
    #[inline]
    pub(super) fn step(&mut self) -> Result<Option<RuleId>, Stop> {
        let enabled = self.game.enabled();
        if enabled.is_empty() || self.run.len() >= self.length {
            return Ok(None);
        }
        let again = self
            .run
            .last()
            .filter(|&&last| self.random.u8(..) < self.persistence && self.game.is_enabled(last));
        let draws = self.choices.min(2 * enabled.len() - 1);
        let drawn = (0..draws).map(|_| enabled[self.random.usize(..enabled.len())]);
        let rule = again.copied().or_else(|| drawn.min_by_key(|rule| self.ranks[rule.index()]));
        let rule = rule.ok_or(Stop::Rejected)?;
        self.ranks[rule.index()] = self.ranks[rule.index()].saturating_add(self.tiring);
        let Some(work) = self.game.fire(rule) else { return Ok(None) };
        self.run.push(rule);
        self.survey.meter.spend(work + 4 * draws).map(|()| Some(rule))
    }

    /// The first steps of the walk, replayed.
    pub(super) fn witness(&self, steps: usize) -> Result<Witness, Stop> {
        self.survey.witness(self.initial.clone(), &self.run[..steps])
    }
}

//! Play on random programs, against a plain list of runs and against a check from the start.

use std::time::Duration;

use fastrand::Rng;

use super::{Move, Search, Session};
use crate::base::Cancel;
use crate::check::testing::answer;
use crate::check::{Settings, Verdict};
use crate::formats::conc::testing::random_program;
use crate::program::interpreter::World;
use crate::program::ir::Schedule;
use crate::workspace::Snapshot;

fn session(seed: u64) -> Session {
    Session::new(Snapshot::parse("p.conc", &random_program(seed, false)).into(), None).unwrap()
}

fn line(session: &Session) -> Vec<Move> {
    (0..session.length()).map(|position| session.move_at(position).unwrap().clone()).collect()
}

#[test]
fn each_state_is_that_of_its_steps_and_undo_restores_each_run() {
    for seed in 0..60 {
        let (mut session, mut random, mut earlier) =
            (session(seed), Rng::with_seed(seed), Vec::new());
        for _ in 0..40 {
            let (position, before) = (session.position(), line(&session));
            match random.u8(..3) {
                0 => session.seek(random.usize(..=session.length())),
                1 => {
                    let walked =
                        session.wander(random.usize(1..100), &mut random, &Cancel::default());
                    earlier.extend(walked.ok().map(|()| (position, before)));
                }
                _ => {
                    session.undo();
                    let expected = earlier.pop_if(|(at, _)| *at <= position);
                    assert_eq!(
                        (session.position(), line(&session)),
                        expected.unwrap_or((position.saturating_sub(1), before))
                    );
                }
            }
            let code = &session.game.program().unwrap().code;
            let moves = line(&session).into_iter().take(session.position()).map(|own| match own {
                Move::OfProgram(chosen) => chosen,
                Move::OfNet(_) => unreachable!(),
            });
            let schedule = Schedule {
                threads: code.kinds.iter().map(|kind| kind.count).collect(),
                moves: moves.collect(),
            };
            assert_eq!(
                World::after(code, &schedule).as_ref(),
                Some(&session.state().scene().unwrap().world)
            );
        }
    }
}

#[test]
fn at_the_start_a_check_from_here_agrees_with_a_check() {
    let settings = &Settings { memory_megabytes: Some(4), ..Settings::default() };
    let (search, mut compared) =
        (Search { settings, cancel: &Cancel::default(), progress: &|_| {} }, 0);
    for seed in 0..100 {
        let mut session = session(seed);
        let outlooks = session.check_from_here(None, search).unwrap();
        let model = &session.game.snapshot.model;
        for (own, property) in outlooks
            .iter()
            .zip(&model.properties)
            .filter(|(own, _)| own.verdict != Verdict::Unknown)
        {
            let verdict =
                answer(model, property.question.clone(), Duration::from_secs(60)).verdict();
            assert_eq!(own.verdict, verdict, "{} with the seed {seed}", own.property);
            compared += 1;
        }
    }
    assert!(compared > 100, "{compared}");
}

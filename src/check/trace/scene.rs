//! A state of a program, with the names that its threads have got on the way there.

use crate::program::Program;
use crate::program::interpreter::World;

#[derive(Clone, Debug)]
pub(crate) struct Scene {
    pub(crate) world: World,
    /// For each thread of the world, its position among the names, which never lose one.
    pub(crate) identities: Vec<usize>,
    pub(crate) names: Vec<String>,
    /// By kind, how many threads have started.
    started: Vec<usize>,
}

impl Scene {
    /// Nothing unless the program can start with these numbers of threads, by kind.
    pub(crate) fn start(program: &Program, threads: &[u32]) -> Option<Self> {
        let (world, started) = (World::start(&program.code, threads)?, vec![0; threads.len()]);
        let mut scene = Self { world, identities: Vec::new(), names: Vec::new(), started };
        scene.welcome(program);
        Some(scene)
    }

    /// Names the threads that are new in the world.
    pub(crate) fn welcome(&mut self, program: &Program) {
        self.identities.truncate(self.world.threads.len());
        for thread in &self.world.threads[self.identities.len()..] {
            let (kind, started) = (
                &program.source.kinds[thread.kind.index()],
                &mut self.started[thread.kind.index()],
            );
            *started += 1;
            self.identities.push(self.names.len());
            self.names.push(if kind.is_numbered || *started > 1 {
                format!("{}#{started}", kind.name)
            } else {
                kind.name.clone()
            });
        }
    }
}

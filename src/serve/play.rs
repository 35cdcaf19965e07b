//! Runs one request that begins the play of a document, or moves in it.

use std::sync::{Arc, Mutex};

use super::check::{Check, Wanted};
use super::messages::{Body, Code, Error};
use crate::base::locked;
use crate::play::{Order, Search, Session, Watches};

/// The play of one document, once it has begun.
pub(super) type Table = Arc<Mutex<Option<(Session, Watches)>>>;

impl Check {
    pub(super) fn play(&self) -> Result<(), Error> {
        let refused = |why| Error::new(Code::Refused, why);
        let cancelled = || refused("the request was cancelled".to_owned());
        if self.cancel.is_cancelled() {
            return Err(cancelled());
        }
        let search = Search { settings: &self.settings(), cancel: &self.cancel, progress: &|_| {} };
        let mut table = locked(&self.table);
        if let Wanted::Play(property, run) = &self.wanted {
            let snapshot = self.cancel.unless_cancelled(|| self.read()).ok_or_else(cancelled)??;
            let session = if let Some(name) = property.as_ref().filter(|_| run.is_none()) {
                self.selected(&snapshot.model)?;
                Session::of_property(snapshot, name, search)
            } else {
                let beginning = || Session::new(snapshot, run.as_ref());
                self.cancel.unless_cancelled(beginning).ok_or_else(cancelled)?
            };
            *table = Some((session.map_err(refused)?, Watches::default()));
        }
        let (session, watches) = table.as_mut().ok_or_else(|| {
            let advice = format!("send `play` for the present text of {} first", self.doc);
            Error::new(Code::NotPlaying, advice)
        })?;
        let order =
            if let Wanted::Move(order) = &self.wanted { order.clone() } else { Order::Look };
        let play = session.obey(order, watches, search).map_err(refused)?.into();
        self.output.write(Some(self.id.clone()), Body::Play { play });
        Ok(())
    }
}

//! Finds the instances in a folder: `N.lola` with `N.formula`, or a contest model with its XML.

use std::error::Error;
use std::path::{Path, PathBuf};

pub struct Instance {
    pub net: PathBuf,
    pub query: PathBuf,
    pub properties: usize,
}

impl Instance {
    /// The same instance in another tool's format.
    pub fn twin(&self, extension: &str) -> Option<PathBuf> {
        Some(self.net.with_extension(extension)).filter(|path| path.exists())
    }
}

pub fn find(folder: &Path) -> Result<Vec<Instance>, Box<dyn Error>> {
    let mut instances = Vec::new();
    for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
        let query = entry?.into_path();
        let (net, properties) = match query.extension().and_then(|extension| extension.to_str()) {
            Some("formula") => (query.with_extension("lola"), 1),
            Some("xml") => {
                let properties = std::fs::read_to_string(&query)?.matches("<property>").count();
                (query.with_file_name("model.pnml"), properties)
            }
            _ => continue,
        };
        if net.exists() && properties > 0 {
            instances.push(Instance { net, query, properties });
        }
    }
    Ok(instances)
}

//! Finds the examples in a page of the manual.

/// The fenced blocks, each as the label behind its fence, and its text.
pub fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

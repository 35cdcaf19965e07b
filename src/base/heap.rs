//! Counts what each thread takes from the heap, so that a memory ceiling holds for code that
//! declares nothing. Only the binary installs the allocator: a library must not choose one.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static BALANCE: Cell<isize> = const { Cell::new(0) };
}

/// The system's allocator, with a count.
#[doc(hidden)]
pub struct CountingAllocator;

/// The bytes that this thread has allocated, less those that it has freed, whoever allocated them.
pub(crate) fn balance() -> isize {
    BALANCE.get()
}

fn count(taken: usize, freed: usize) {
    BALANCE.set(BALANCE.get().wrapping_add_unsigned(taken).wrapping_sub_unsigned(freed));
}

/// What a block of this size takes in a typical allocator.
fn footprint(size: usize) -> usize {
    (size + 8).next_multiple_of(16).max(32)
}

// SAFETY: Each call goes to `System` unchanged. The count is a thread-local with a constant start
// and no destructor, so using it neither allocates nor panics.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(footprint(layout.size()), 0);
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(footprint(layout.size()), 0);
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(footprint(size), footprint(layout.size()));
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(0, footprint(layout.size()));
        unsafe { System.dealloc(block, layout) }
    }
}

/// Makes glibc give large blocks back to the system when they are freed. Left alone, it learns to
/// keep blocks of up to 32 MB, in a pool for each thread, where no other search can use them.
pub(crate) fn return_large_blocks() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        use std::ffi::c_int;
        // SAFETY: This is glibc's signature, and it accepts any values, from any thread.
        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        const M_TRIM_THRESHOLD: c_int = -1;
        const M_MMAP_THRESHOLD: c_int = -3;
        mallopt(M_MMAP_THRESHOLD, 2 << 20);
        mallopt(M_TRIM_THRESHOLD, 4 << 20);
    }
}

/// glibc keeps what each thread has freed, and an editor runs this process for days.
pub(crate) fn return_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        // SAFETY: This is glibc's signature, and it touches only memory that is free.
        unsafe extern "C" {
            safe fn malloc_trim(keep: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}

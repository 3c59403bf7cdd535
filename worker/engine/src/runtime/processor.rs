//! Which processor a thread is on, and how soon. Elsewhere than on Linux that is left to the system.
#![allow(unsafe_code)]

#[cfg(target_os = "linux")]
pub(crate) fn current() -> Option<usize> {
    // SAFETY: it has no preconditions.
    unsafe { libc::sched_getcpu() }.try_into().ok()
}

/// Moves the calling thread to any other processor that it may use. It may come back later.
#[cfg(target_os = "linux")]
pub(crate) fn leave(processor: usize) {
    let size = size_of::<libc::cpu_set_t>();
    // SAFETY: a set of zeros is valid, each call gets the set's true size, and `processor` is checked against it.
    unsafe {
        let mut allowed: libc::cpu_set_t = std::mem::zeroed();
        if processor < 8 * size && libc::sched_getaffinity(0, size, &mut allowed) == 0 {
            let mut others = allowed;
            libc::CPU_CLR(processor, &mut others);
            if libc::sched_setaffinity(0, size, &others) == 0 {
                libc::sched_setaffinity(0, size, &allowed);
            }
        }
    }
}

/// From now on, the calling thread waits for its turn when it is woken. It keeps its usual share of the processors.
#[cfg(target_os = "linux")]
pub(crate) fn never_preempt() {
    // SAFETY: zeros are a valid `sched_param`, and the right one for this policy.
    let _only_a_hint = unsafe { libc::sched_setscheduler(0, libc::SCHED_BATCH, &std::mem::zeroed()) };
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn never_preempt() {}

#[cfg(not(target_os = "linux"))]
pub(crate) fn current() -> Option<usize> {
    None
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn leave(_processor: usize) {}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_thread_that_has_left_a_processor_may_still_use_all() {
        let before = std::thread::available_parallelism().ok();
        leave(current().expect("Linux knows the processor"));
        assert_eq!(std::thread::available_parallelism().ok(), before);
    }
}

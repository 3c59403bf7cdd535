//! What the faults have done so far, and so which losses and refusals are excused.

use std::{
    collections::HashSet,
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicU64},
    },
};

/// The server keeps this many results.
pub const RESULTS_KEPT: u64 = 400;

#[derive(Default)]
pub struct Model {
    pub is_over: AtomicBool,
    pub submissions: AtomicU64,
    pub right_answers: AtomicU64,
    /// Those among them that were promised to outlast a restart, and were asked for again later.
    pub kept_promises: AtomicU64,
    pub updates: AtomicU64,
    pub damage_reports: AtomicU64,
    pub full_disk_refusals: AtomicU64,
    /// Goes up as the disk is filled, and again once it is freed. So it is odd while the disk may be full.
    pub disk_changes: AtomicU64,
    /// By name and size. A fault is noted before it is done.
    pub damaged_graphs: Mutex<HashSet<(String, u64)>>,
    /// The jobs whose record or result was damaged.
    pub damaged_jobs: Mutex<HashSet<String>>,
}

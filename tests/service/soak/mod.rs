//! Many clients at once, while processes are killed and stopped, the disk fills, files are damaged and clients stall.
//!
//! `SOAK_FAULTS` sets the number of faults, and `SOAK_SEED` the seed.

mod faults;
mod model;
mod user;

use std::sync::{Arc, atomic::Ordering::SeqCst};

use self::{
    faults::{FAULTS, Victim},
    model::Model,
    user::{SIZES, User},
};
use crate::rig::{Shell, chain, eventually};

const CLIENTS: u64 = 16;

#[test]
fn nothing_that_was_acknowledged_is_lost() {
    let setting = |name, usual| std::env::var(name).map_or(usual, |text| text.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(setting("SOAK_SEED", 1));
    let (shell, model, runtime) = (Shell::new(), Arc::new(Model::default()), tokio::runtime::Runtime::new().unwrap());
    SIZES.for_each(|size| _ = shell.write(&size.to_string(), chain(size)));
    let mut victim = Victim::start(&shell, random.fork(), model.clone(), runtime.handle().clone());
    let user = |number| User::new(shell.clone(), format!("g{number}"), random.fork(), model.clone());
    let users: Vec<_> =
        (0..CLIENTS).map(user).map(|user| runtime.spawn(user.live(victim.address.subscribe()))).collect();

    let mut faults = FAULTS;
    for number in 0..setting("SOAK_FAULTS", FAULTS.len() as u64) as usize {
        if number % faults.len() == 0 {
            random.shuffle(&mut faults);
        }
        // Half of the faults wait for the service to be at work again; the others may hit the recovery itself.
        let (answers, must_work) = (model.right_answers.load(SeqCst), number % 2 == 0);
        eventually("a client gets an answer", || {
            (!must_work || model.right_answers.load(SeqCst) > answers).then_some(())
        });
        victim.wait_a_little();
        let (name, fault) = faults[number % faults.len()];
        println!("fault {}: {name}", number + 1);
        fault(&mut victim);
        if users.iter().any(|user| user.is_finished()) {
            break;
        }
    }
    model.is_over.store(true, SeqCst);
    users.into_iter().for_each(|user| runtime.block_on(user).unwrap());
    victim.finish();
    let Model { right_answers, kept_promises, updates, damage_reports, full_disk_refusals, .. } = &*model;
    println!(
        "{right_answers:?} right answers, {kept_promises:?} stored results asked for again, \
         {updates:?} updates, {damage_reports:?} reports of damage, {full_disk_refusals:?} refusals for a full disk"
    );
}

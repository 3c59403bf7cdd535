//! Has the workers measure their devices, and keeps the ratios for later loads.

use std::sync::Arc;

use gemel_proto::{
    fleet::{command, ended::Outcome},
    store::DeviceRatio,
    v1::{DeviceProfile, ProfileDevicesRequest},
};
use tonic::Status;

use super::Catalog;
use crate::{
    base::{blocking, to_its_end},
    fleet::Handle,
    scheduler::task,
    store::{self, devices},
};

pub(crate) async fn measure(
    catalog: Arc<Catalog>,
    request: ProfileDevicesRequest,
) -> Result<Vec<DeviceProfile>, Status> {
    let (_place, handle) = (catalog.scheduler.queue.admit()?, Handle::new(catalog.scheduler.fleet.alive().await?));
    let measuring = |stop| async move {
        let ended =
            task::run(&catalog.scheduler, &handle, command::Kind::StartProfile(request), None, stop, |_| {}).await?;
        let profiles = ended.into_iter().filter_map(|ended| match ended.outcome {
            Some(Outcome::Profile(profile)) => Some(profile),
            _ => None,
        });
        let profiles: Vec<_> = profiles.collect();
        keep(&catalog, &profiles).await.map(|()| profiles)
    };
    to_its_end(measuring).await
}

/// Workers that share a host and a kind of device share the mean of their ratios.
async fn keep(catalog: &Catalog, profiles: &[DeviceProfile]) -> Result<(), Status> {
    let mut kept = catalog.device_ratios.lock().await;
    let mut ratios = kept.clone();
    for DeviceProfile { host, device, .. } in profiles.iter().filter(|profile| profile.ratio.is_some()) {
        let alike = profiles.iter().filter(|other| (&other.host, &other.device) == (host, device));
        let alike: Vec<_> = alike.filter_map(|other| other.ratio).collect();
        let ratio = alike.iter().sum::<f64>() / alike.len() as f64;
        ratios.retain(|known| (&known.host, &known.device) != (host, device));
        ratios.push(DeviceRatio { host: host.clone(), device: device.clone(), ratio });
    }
    if let Some(store) = catalog.store.clone() {
        let ratios = ratios.clone();
        blocking(move || devices::write(&store, ratios).map_err(store::failure)).await?;
    }
    *kept = ratios;
    Ok(())
}

//! How a worker and its coordinator find each other.

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender};

use crate::fleet::{Command, Report};

/// The environment variable that tells a worker process where to dial in.
pub const COORDINATOR_VARIABLE: &str = "GEMEL_FLEET_ADDRESS";
/// Where workers that an operator starts dial in, unless both sides are told otherwise.
pub const DEFAULT_COORDINATOR: &str = "127.0.0.1:7413";
/// The environment variable with the secret that admits a worker process. A command line would show it to all.
pub const SECRET_VARIABLE: &str = "GEMEL_FLEET_SECRET";
/// The variable that names a file with that secret instead.
pub const SECRET_FILE_VARIABLE: &str = "GEMEL_FLEET_SECRET_FILE";
/// The metadata key under which a worker presents that secret.
pub const SECRET_HEADER: &str = "gemel-fleet-secret";
/// The metadata key of the reply: the milliseconds for which another rank may be silent.
pub const SILENCE_HEADER: &str = "gemel-fleet-silence";

/// A worker's end of the fleet protocol. An embedded worker gets it straight from the coordinator; a worker
/// process connects it to gRPC. The protocol itself bounds what can pile up in these channels.
pub struct Link {
    pub commands: UnboundedReceiver<Command>,
    pub reports: UnboundedSender<Report>,
}

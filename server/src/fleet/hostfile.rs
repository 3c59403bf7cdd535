//! Finds the address at which the hosts of an `mpirun` hostfile can reach this one.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket},
    path::Path,
};

/// This host's own address on the way to the first host that is not on loopback; loopback if there is none.
pub(super) async fn own_address(hostfile: &Path) -> Result<IpAddr, String> {
    let text = std::fs::read_to_string(hostfile);
    let text = text.map_err(|error| format!("cannot read {}: {error}", hostfile.display()))?;
    for host in hosts(&text) {
        let unknown = |error| format!("cannot find the way to {host:?}: {error}; give --fleet-listen");
        let found = tokio::net::lookup_host((host, 1)).await.map_err(unknown)?.next();
        if let Some(remote) = found.filter(|remote| !remote.ip().is_loopback()) {
            let any: IpAddr =
                if remote.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
            // Connecting a datagram socket only looks up the route; nothing is sent.
            let socket = UdpSocket::bind((any, 0)).map_err(unknown)?;
            return Ok(socket.connect(remote).and_then(|()| socket.local_addr()).map_err(unknown)?.ip());
        }
    }
    Ok(Ipv4Addr::LOCALHOST.into())
}

fn hosts(hostfile: &str) -> impl Iterator<Item = &str> {
    hostfile.lines().filter_map(|line| line.split('#').next()?.split_whitespace().next()?.rsplit('@').next())
}

#[cfg(test)]
mod tests {
    #[test]
    fn comments_users_and_slots_are_left_out() {
        assert!(super::hosts("# rack 1\n\na slots=2\n  ann@b # spare\n").eq(["a", "b"]));
    }
}

"""Tells NetworkX what the backend offers.

Every `import networkx` imports this, so it stands apart from the package `gemel`, which imports pandas and gRPC.
"""

_FUNCTIONS = """
    all_pairs_bellman_ford_path_length all_pairs_dijkstra_path_length all_pairs_shortest_path_length ancestors
    average_clustering bellman_ford_path bellman_ford_path_length betweenness_centrality bidirectional_dijkstra
    bidirectional_shortest_path clustering connected_components core_number degree_centrality descendants
    descendants_at_distance dijkstra_path dijkstra_path_length eccentricity ego_graph eigenvector_centrality
    eigenvector_centrality_numpy global_efficiency harmonic_centrality has_path hits in_degree_centrality is_connected
    is_strongly_connected is_weakly_connected k_core k_corona k_crust k_shell katz_centrality katz_centrality_numpy
    louvain_communities node_connected_component number_connected_components number_strongly_connected_components
    number_weakly_connected_components out_degree_centrality pagerank shortest_path shortest_path_length
    single_source_bellman_ford_path_length single_source_dijkstra_path_length single_source_shortest_path_length
    single_target_shortest_path_length strongly_connected_components transitivity triangles weakly_connected_components
"""


def describe() -> dict[str, object]:
    return {
        "backend_name": "gemel",
        "project": "gemel",
        "package": "gemel",
        "short_summary": "Runs on a private Gemel server, with all of the machine's cores.",
        "functions": {name: {} for name in _FUNCTIONS.split()},
    }

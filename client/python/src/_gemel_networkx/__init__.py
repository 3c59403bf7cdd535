"""Tells NetworkX what the backend offers.

Every `import networkx` imports this, so it stands apart from the package `gemel`, which imports pandas and gRPC.
"""

_FUNCTIONS = """
    adamic_adar_index all_pairs_bellman_ford_path_length all_pairs_dijkstra_path_length all_pairs_shortest_path_length
    ancestors articulation_points average_clustering average_shortest_path_length barycenter bellman_ford_path
    bellman_ford_path_length betweenness_centrality bfs_layers bidirectional_dijkstra bidirectional_shortest_path
    bridges center closeness_centrality clustering connected_components core_number dag_longest_path_length
    degree_centrality descendants descendants_at_distance diameter dijkstra_path dijkstra_path_length eccentricity
    edge_betweenness_centrality ego_graph eigenvector_centrality eigenvector_centrality_numpy global_efficiency
    harmonic_centrality harmonic_diameter has_bridges has_path hits in_degree_centrality is_biconnected is_connected
    is_directed_acyclic_graph is_strongly_connected is_weakly_connected jaccard_coefficient k_core k_corona k_crust
    k_shell k_truss katz_centrality katz_centrality_numpy leiden_communities louvain_communities maximum_spanning_edges
    maximum_spanning_tree minimum_spanning_edges minimum_spanning_tree modularity multi_source_dijkstra_path_length
    node_connected_component number_connected_components number_strongly_connected_components
    number_weakly_connected_components out_degree_centrality pagerank periphery radius shortest_path
    shortest_path_length shortest_simple_paths single_source_bellman_ford_path_length single_source_dijkstra_path_length
    single_source_shortest_path_length single_target_shortest_path_length strongly_connected_components
    topological_generations topological_sort transitivity triangles voronoi_cells weakly_connected_components
    wiener_index
"""


def describe() -> dict[str, object]:
    return {
        "backend_name": "gemel",
        "project": "gemel",
        "package": "gemel",
        "short_summary": "Runs on a private Gemel server, with all of the machine's cores.",
        "functions": {name: {} for name in _FUNCTIONS.split()},
    }

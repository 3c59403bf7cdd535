"""Loads three edges and prints the top ranks, with nothing but the code that protoc generates.

See docs/api.md. It takes the server's address.
"""

import struct
import sys
from itertools import pairwise

import grpc
from gemel.v1 import algorithms_pb2, job_pb2
from gemel.v1 import service_pb2 as api
from gemel.v1.service_pb2_grpc import GraphServiceStub

service = GraphServiceStub(grpc.insecure_channel(sys.argv[1]))
upload = [
    api.LoadGraphRequest(start=api.LoadStart(name="calls", replace=True)),
    api.LoadGraphRequest(file=api.FileStart(name="calls.csv")),
    api.LoadGraphRequest(data=b"source,target\nann,bo\ncy,bo\nbo,ann\n"),
    api.LoadGraphRequest(end=api.UploadEnd()),
]
*_, loaded = service.LoadGraph(iter(upload))

pagerank = algorithms_pb2.Algorithm(pagerank=algorithms_pb2.PageRank())
job = service.SubmitJob(api.SubmitJobRequest(graph=loaded.graph.name, algorithm=pagerank)).job
*_, ended = service.WatchJob(api.WatchJobRequest(id=job.id, skip_steps=True))
if ended.job.state != job_pb2.JOB_STATE_SUCCEEDED:
    sys.exit(ended.job.failure.message)

for response in service.ReadResult(api.ReadResultRequest(job_id=job.id, top=2)):
    vertex, rank = response.batch.columns
    offsets = [offset for (offset,) in struct.iter_unpack("<i", vertex.offsets)]
    for (start, end), (value,) in zip(pairwise(offsets), struct.iter_unpack("<d", rank.data), strict=True):
        print(vertex.data[start:end].decode(), round(value, 3))

"""An outside plant, written against plant.proto alone: rooms that share their heat.

Each agent sets the heater of one room in a row, and hears that room's discomfort and fuel bill.
docs/deploying.md says how to generate the two modules that this imports, and how to run it.
"""

import argparse
import hmac
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import plant_pb2
import plant_pb2_grpc
from rooms import costs


class Plant(plant_pb2_grpc.PlantServicer):
    def __init__(self, secret):
        self._expected = f"Bearer {secret}".encode()

    def Evaluate(self, request, context):
        offered = dict(context.invocation_metadata()).get("authorization", "")
        if not hmac.compare_digest(offered.encode(), self._expected):
            context.abort(grpc.StatusCode.UNAUTHENTICATED, "that is not this plant's secret")
        callers = context.peer_identities()  # there are none without TLS
        if callers and b"orchestrator" not in callers:
            context.abort(grpc.StatusCode.PERMISSION_DENIED, "only the orchestrator may act")
        return plant_pb2.JointCost(costs=costs([action.values for action in request.actions]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bind", default="127.0.0.1:7100", metavar="HOST:PORT")
    parser.add_argument("--secret-file", type=Path, required=True)
    parser.add_argument("--tls", type=Path, help="a folder with ca.pem, plant.pem and plant.key")
    options = parser.parse_args()

    # One thread, since a real system takes one joint action at a time.
    server = grpc.server(ThreadPoolExecutor(1), options=[("grpc.so_reuseport", 0)])
    plant = Plant(options.secret_file.read_text().strip())
    plant_pb2_grpc.add_PlantServicer_to_server(plant, server)
    if options.tls:
        names = "ca.pem", "plant.key", "plant.pem"
        authority, key, certificate = ((options.tls / name).read_bytes() for name in names)
        mutual = grpc.ssl_server_credentials([(key, certificate)], authority, True)
        port = server.add_secure_port(options.bind, mutual)
    elif options.bind.startswith("127.0.0.1:"):
        port = server.add_insecure_port(options.bind)
    else:
        parser.error("an address other than 127.0.0.1 needs --tls")
    server.start()
    print(f"listening on port {port}", flush=True)
    server.wait_for_termination()


if __name__ == "__main__":
    main()

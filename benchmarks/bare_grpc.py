"""The floor for any gRPC runtime: a ring of processes that swap 64 floats and do nothing else.

One bidirectional grpc.aio stream a link, raw bytes, one frame each way a round.
"""

import asyncio
import subprocess
import sys
import time
from typing import Any

import grpc

PAYLOAD = bytes(8 * 64)
OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.so_reuseport", 0)]


def rounds_a_second(processes: int, rounds: int) -> float:
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    ring: list[Any] = [
        subprocess.Popen(
            [sys.executable, __file__, str(rank), str(processes), str(rounds)], **pipes
        )
        for rank in range(processes)
    ]
    try:
        ports = [process.stdout.readline() for process in ring]
        for rank, process in enumerate(ring):
            print(ports[(rank + 1) % processes].strip(), file=process.stdin, flush=True)
        return rounds / max(float(process.stdout.readline()) for process in ring)
    finally:
        for process in ring:
            process.kill()
            process.communicate()


async def member(rank: int, processes: int, rounds: int) -> None:
    called: asyncio.Future[Any] = asyncio.get_running_loop().create_future()

    async def answer(requests: Any, context: Any) -> None:
        called.set_result(context)
        await asyncio.sleep(600)

    server = grpc.aio.server(options=OPTIONS)
    methods: Any = {"Swap": grpc.stream_stream_rpc_method_handler(answer)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Bare", methods)])
    print(server.add_insecure_port("127.0.0.1:0"), flush=True)
    await server.start()
    channel = grpc.aio.insecure_channel(f"127.0.0.1:{input()}", OPTIONS)
    streams: list[Any] = []
    if processes > 2 or rank == 0:  # two processes have only one link
        streams.append(channel.stream_stream("/Bare/Swap")(wait_for_ready=True))
    if processes > 2 or rank == 1:
        streams.append(await called)

    for count in (50, rounds):  # the first few warm up, and bring the ring into step
        began = time.perf_counter()
        for _ in range(count):
            for stream in streams:
                await stream.write(PAYLOAD)
            for stream in streams:
                await stream.read()
    print(time.perf_counter() - began, flush=True)
    await asyncio.sleep(600)


if __name__ == "__main__":
    asyncio.run(asyncio.wait_for(member(*map(int, sys.argv[1:])), 300))

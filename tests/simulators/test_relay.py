import asyncio

from flexcell_sims import relay
from tests.influx import free_port


def through_relay(is_listed, message):
    """What comes back from a server that shouts the message back, and then closes."""

    async def shout(reader, writer):
        writer.write((await reader.readexactly(len(message))).upper())
        writer.close()

    async def ask():
        async with await asyncio.start_server(shout, "127.0.0.1", 0) as server:
            target, port = f"127.0.0.1:{server.sockets[0].getsockname()[1]}", free_port()
            serving = asyncio.create_task(relay.serve(f"127.0.0.1:{port}", [target] * is_listed))
            for _ in range(100):
                try:
                    reader, writer = await relay.dial("127.0.0.1", port)
                    break
                except OSError:
                    await asyncio.sleep(0.05)
            writer.write(f"{target}\n".encode() + message)
            answer = await asyncio.wait_for(reader.read(), 30)
            writer.close()
            serving.cancel()
            return answer

    return asyncio.run(ask())


def test_bytes_and_the_end_of_a_connection_pass_both_ways():
    assert through_relay(True, b"a\nb" * 10**6) == b"A\nB" * 10**6


def test_an_address_that_is_not_listed_is_not_served():
    assert through_relay(False, b"a") == b""

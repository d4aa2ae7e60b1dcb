"""A bare JACK client that copies its input. It prints its dropouts after the seconds it is given."""

import sys
import time

import jack


def main() -> None:
    client, xruns = jack.Client("bare", no_start_server=True), []
    source, sink = client.inports.register("in"), client.outports.register("out")

    def copy(_: int) -> None:
        sink.get_buffer()[:] = source.get_buffer()

    client.set_process_callback(copy)
    client.set_xrun_callback(xruns.append)
    with client:
        client.connect("system:capture_1", source)
        client.connect(sink, "system:playback_1")
        time.sleep(float(sys.argv[1]))
        print(len(xruns))


if __name__ == "__main__":
    main()

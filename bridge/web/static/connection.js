// A socket that comes back by itself.

const RETRY_MS = 800;

// `handlers` has a function for each type of message, and for "open" and "close". Returns a function to send.
export function connect(path, handlers) {
  let socket;
  function open() {
    socket = new WebSocket(`ws://${location.host}${path}${location.search}`);
    socket.onopen = () => handlers.open?.();
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      handlers[message.type]?.(message);
    };
    socket.onclose = () => {
      handlers.close?.();
      setTimeout(open, RETRY_MS);
    };
  }
  open();
  return (message) => socket.readyState === WebSocket.OPEN && socket.send(JSON.stringify(message));
}

package ptfsql;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.function.IntFunction;

/** The memory in which Java and JavaScript take turns to write. src/flink/wire.ts is the other side. */
final class Wire {
    private final IntFunction<ByteBuffer> allocate;
    private ByteBuffer buffer;

    Wire(IntFunction<ByteBuffer> allocate) {
        this.allocate = allocate;
        buffer = allocate.apply(1 << 16).order(ByteOrder.LITTLE_ENDIAN);
    }

    /** For reading only. */
    Wire(byte[] content) {
        this(size -> ByteBuffer.wrap(content));
    }

    Wire rewind() {
        buffer.rewind();
        return this;
    }

    ByteBuffer in() {
        return buffer;
    }

    /** The buffer, with room for this many more bytes. */
    ByteBuffer out(int size) {
        if (buffer.remaining() < size) grow(buffer.position() + size);
        return buffer;
    }

    void grow(int size) {
        ByteBuffer old = buffer;
        int position = old.position();
        buffer = allocate.apply(Math.max(size, old.capacity() * 2)).order(ByteOrder.LITTLE_ENDIAN);
        buffer.put(old.rewind()).position(position);
    }

    /** What lies between an earlier position and this one. */
    byte[] since(int position) {
        byte[] bytes = new byte[buffer.position() - position];
        buffer.get(position, bytes);
        return bytes;
    }

    void putByte(int value) {
        out(1).put((byte) value);
    }

    void putBytes(byte[] bytes) {
        out(4 + bytes.length).putInt(bytes.length).put(bytes);
    }

    byte[] getBytes() {
        byte[] bytes = new byte[buffer.getInt()];
        buffer.get(bytes);
        return bytes;
    }

    void putString(String text) {
        putBytes(text.getBytes(StandardCharsets.UTF_8));
    }

    String getString() {
        return new String(getBytes(), StandardCharsets.UTF_8);
    }
}

package ptfsql;

import java.lang.reflect.InvocationTargetException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;
import org.apache.flink.util.ExceptionUtils;

/**
 * One instance of a TypeScript function. src/flink/guest/channel.ts describes the protocol, and has the same two lists
 * in the same order.
 */
final class Guest implements AutoCloseable {
    enum Request { OPEN, CALLBACK, CHANGELOG_MODE, EVAL, CREATE, ACCUMULATE, RETRACT, MERGE, RESULT }

    enum Command {
        END, FAILED, LOG, RETURN, EMIT, SET_TIMER, CLEAR_TIMER, CLEAR_TIMERS, SET_VALUE, CLEAR, PUSH, PUT, REMOVE,
        // Questions. One is the last command in the buffer, and its answer takes the buffer's place.
        GET, IS_EMPTY, READ_ALL
    }

    interface Host {
        /** Reads the command's operands, and carries it out. */
        void perform(Command command, Wire wire) throws Exception;
    }

    private static final Command[] COMMANDS = Command.values();

    private final Runnable scripts;
    private final Wire wire;
    private final Host host;
    /** What Flink threw while the function was waiting for it. It must not travel through V8. */
    private Throwable failure;

    @SuppressWarnings("unchecked")
    Guest(Declaration function, Host host) throws Exception {
        this.host = host;
        try {
            var constructor = V8Loader.scriptsClass().getConstructor(Map.class, IntPredicate.class);
            scripts = (Runnable) constructor.newInstance(function.scripts(), (IntPredicate) this::called);
        } catch (InvocationTargetException thrown) {
            throw new FunctionFailure("cannot load " + function.title() + " on Flink: " + thrown.getCause().getMessage());
        }
        wire = new Wire((IntFunction<ByteBuffer>) scripts);
    }

    /** Starts a request. Its operands are written to the result, and then {@link #call} sends it. */
    Wire begin(Request request) {
        wire.rewind().putByte(request.ordinal());
        return wire;
    }

    void call() {
        scripts.run();
        if (failure != null || !called(0)) ExceptionUtils.rethrow(failure);
    }

    /** The guest wants its commands carried out, or with a size, more memory. */
    private boolean called(int size) {
        try {
            if (size > 0) wire.grow(size);
            else performAll();
            return true;
        } catch (Throwable thrown) {
            if (failure == null) failure = thrown;
            return false;
        }
    }

    private void performAll() throws Exception {
        wire.rewind();
        for (Command command; (command = COMMANDS[wire.in().get()]) != Command.END; ) {
            if (command == Command.FAILED) throw new FunctionFailure(wire.getString());
            if (command == Command.LOG) System.err.println(wire.getString());
            else host.perform(command, wire);
            if (command.compareTo(Command.GET) >= 0) return;
        }
    }

    @Override
    public void close() throws Exception {
        ((AutoCloseable) scripts).close();
    }
}

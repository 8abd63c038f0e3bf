package ptfsql;

import com.caoccao.javet.exceptions.JavetException;
import com.caoccao.javet.interop.V8Host;
import com.caoccao.javet.interop.V8Runtime;
import com.caoccao.javet.interop.callback.IJavetDirectCallable;
import com.caoccao.javet.interop.callback.JavetCallbackContext;
import com.caoccao.javet.interop.callback.JavetCallbackType;
import com.caoccao.javet.interop.options.V8RuntimeOptions;
import com.caoccao.javet.values.primitive.V8ValueInteger;
import com.caoccao.javet.values.reference.V8ValueArrayBuffer;
import com.caoccao.javet.values.reference.V8ValueFunction;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import java.util.function.IntPredicate;

/**
 * One V8 isolate with a function's scripts in it. {@link V8Loader} shares this class between all jobs of a JVM, so it
 * speaks only in the JDK's types, and uses no other class of this package.
 */
public final class V8Scripts implements Runnable, IntFunction<ByteBuffer>, AutoCloseable {
    static {
        // V8 would allow itself nearly all of a Java thread's 1 MB, so endless recursion would end the JVM and not the job.
        V8RuntimeOptions.V8_FLAGS.setCustomFlags("--stack-size=400");
    }

    private final V8Runtime runtime = V8Host.getV8Instance().createV8Runtime();
    private final List<V8ValueArrayBuffer> buffers = new ArrayList<>();
    private V8ValueFunction entry;

    /** Runs the scripts, which are given by name. They can call {@code host} as {@code $host(number)}. */
    public V8Scripts(Map<String, String> scripts, IntPredicate host) throws JavetException {
        IJavetDirectCallable.NoThisAndResult<Exception> callback =
                args -> runtime.createV8ValueBoolean(host.test(((V8ValueInteger) args[0]).toPrimitive()));
        var hostContext = new JavetCallbackContext("$host", JavetCallbackType.DirectCallNoThisAndResult, callback);
        try {
            runtime.getGlobalObject().bindFunction(hostContext);
            for (var script : scripts.entrySet()) runtime.getExecutor(script.getValue()).setResourceName(script.getKey()).executeVoid();
            entry = runtime.getExecutor("$ptfsql.serve").execute();
        } catch (JavetException failure) {
            close();
            throw failure;
        }
    }

    /** Gives the scripts new memory to share with Java. */
    @Override
    public ByteBuffer apply(int size) {
        try (V8ValueFunction attach = runtime.getExecutor("$ptfsql.attach").execute()) {
            V8ValueArrayBuffer buffer = runtime.createV8ValueArrayBuffer(size);
            buffers.add(buffer);
            attach.callVoid(null, buffer);
            return buffer.getByteBuffer();
        } catch (JavetException failure) {
            throw new IllegalStateException(failure);
        }
    }

    /** Has the scripts answer the request that is in the shared memory. */
    @Override
    public void run() {
        try {
            entry.callVoid(null);
        } catch (JavetException failure) {
            throw new IllegalStateException(failure);
        }
    }

    @Override
    public void close() throws JavetException {
        if (entry != null) entry.close();
        for (V8ValueArrayBuffer buffer : buffers) buffer.close();
        runtime.getGlobalObject().delete("$host");
        // Collects the callback, of which Javet would otherwise warn.
        runtime.lowMemoryNotification();
        runtime.close();
    }
}

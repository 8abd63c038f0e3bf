import com.caoccao.javet.interop.V8Host;
import com.caoccao.javet.interop.V8Runtime;
import com.caoccao.javet.values.reference.V8ValueArrayBuffer;
import com.caoccao.javet.values.reference.V8ValueFunction;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.graalvm.polyglot.Context;
import org.graalvm.polyglot.HostAccess;
import org.graalvm.polyglot.Value;

/** The CPU time of one call from Java into a small stateful function, with the row and the state in shared memory. */
public class Engines {
    private static final int CALLS = 200_000;
    private static final String FUNCTION = """
        (memory) => {
          const view = new DataView(memory);
          const collect = ({ user, events, cents }) => {
            view.setFloat64(8, events, true);
            view.setFloat64(16, cents, true);
            for (let at = 0; at < user.length; at++) view.setUint8(40 + at, user.charCodeAt(at));
          };
          return () => {
            let user = "";
            for (let at = 0; at < 9; at++) user += String.fromCharCode(view.getUint8(24 + at));
            const input = { user, cents: view.getFloat64(0, true) };
            const totals = { events: view.getFloat64(8, true), cents: view.getFloat64(16, true) };
            collect({ user: input.user, events: totals.events + 1, cents: totals.cents + input.cents });
          };
        }""";

    interface Call {
        void run() throws Exception;
    }

    public static void main(String[] args) throws Exception {
        V8Runtime v8 = V8Host.getV8Instance().createV8Runtime();
        V8ValueArrayBuffer shared = v8.createV8ValueArrayBuffer(64);
        V8ValueFunction onV8 = v8.getExecutor(FUNCTION).<V8ValueFunction>execute().call(null, shared);
        measure("V8 (Javet)", shared.getByteBuffer(), () -> onV8.callVoid(null));
        try (var lock = v8.getV8Locker()) {
            measure("V8 (Javet), kept locked", shared.getByteBuffer(), () -> onV8.callVoid(null));
        }

        Context graal = Context.newBuilder("js").allowHostAccess(HostAccess.ALL).option("engine.WarnInterpreterOnly", "false").build();
        ByteBuffer memory = ByteBuffer.allocateDirect(64);
        Value onGraal = graal.eval("js", FUNCTION).execute(graal.eval("js", "(bytes) => new ArrayBuffer(bytes)").execute(memory));
        measure("GraalJS", memory, onGraal::executeVoid);
    }

    private static void measure(String name, ByteBuffer memory, Call call) throws Exception {
        var clock = ManagementFactory.getThreadMXBean();
        long best = Long.MAX_VALUE;
        for (int round = 0; round < 3; round++) {
            memory.order(ByteOrder.LITTLE_ENDIAN).putDouble(8, 0);
            long start = clock.getCurrentThreadCpuTime();
            for (int row = 0; row < CALLS; row++) {
                memory.putDouble(0, row);
                call.run();
            }
            best = Math.min(best, clock.getCurrentThreadCpuTime() - start);
            if (memory.getDouble(8) != CALLS) throw new IllegalStateException(name + " lost calls");
        }
        System.out.printf("%-24s %6d ns a call%n", name, best / CALLS);
    }
}

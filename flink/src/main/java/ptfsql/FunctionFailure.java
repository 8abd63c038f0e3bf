package ptfsql;

import org.apache.flink.runtime.throwable.ThrowableAnnotation;
import org.apache.flink.runtime.throwable.ThrowableType;

/**
 * A function threw. The message has its TypeScript stack, and Java's would add nothing. A restart would only bring the
 * same row to the same state again, so Flink is told not to try.
 */
@ThrowableAnnotation(ThrowableType.NonRecoverableError)
public final class FunctionFailure extends RuntimeException {
    private static final long serialVersionUID = 1;

    FunctionFailure(String report) {
        super(report, null, false, false);
    }
}

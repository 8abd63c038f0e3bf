package ptfsql;

import java.util.function.Consumer;
import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.ScalarFunction;
import org.apache.flink.table.functions.TableFunction;
import org.apache.flink.table.types.inference.TypeInference;
import org.apache.flink.table.types.inference.TypeStrategies;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.types.Row;

/** Flink's side of scalar, table and aggregate functions; src/flink/guest/simple.ts is the other. */
public final class SimpleBridges {
    private SimpleBridges() {}

    private static TypeInference.Builder signature(Declaration function) {
        return TypeInference.newBuilder()
                .typedArguments(function.arguments().stream().map(argument -> Types.internal(Types.parse(argument.type()))).toList())
                .outputTypeStrategy(TypeStrategies.explicit(Types.internal(Types.parse(function.output()))));
    }

    private static LogicalType accumulatorType(Declaration function) {
        return Types.parse(function.state().get(0).type());
    }

    /** What the three kinds have in common while they run. */
    private static final class Caller {
        final Guest guest;
        private final Codec[] arguments;
        private final Codec output;
        private Consumer<Wire> receiver;
        private Object result;

        Caller(Declaration function) throws Exception {
            arguments = function.argumentCodecs();
            output = Codec.of(Types.parse(function.output()));
            guest = new Guest(function, (command, wire) -> receiver.accept(wire));
        }

        Wire begin(Guest.Request request, Object[] values) {
            Wire wire = guest.begin(request);
            for (int i = 0; i < arguments.length; i++) arguments[i].write(wire, values[i]);
            return wire;
        }

        void call(Consumer<Wire> receiver) {
            this.receiver = receiver;
            guest.call();
        }

        Object callForResult() {
            call(wire -> result = output.read(wire));
            return result;
        }
    }

    public static final class Scalar extends ScalarFunction {
        private static final long serialVersionUID = 1;
        private final Declaration function;
        private transient Caller caller;

        Scalar(Declaration function) {
            this.function = function;
        }

        @Override
        public TypeInference getTypeInference(DataTypeFactory factory) {
            return signature(function).build();
        }

        /** Nothing says that it is, and Flink would compute a call with constant arguments just once. */
        @Override
        public boolean isDeterministic() {
            return false;
        }

        @Override
        public void open(FunctionContext context) throws Exception {
            caller = new Caller(function);
        }

        @Override
        public void close() throws Exception {
            if (caller != null) caller.guest.close();
        }

        public Object eval(Object... arguments) {
            caller.begin(Guest.Request.EVAL, arguments);
            return caller.callForResult();
        }
    }

    public static final class Table extends TableFunction<RowData> {
        private static final long serialVersionUID = 1;
        private final Declaration function;
        private transient Caller caller;

        Table(Declaration function) {
            this.function = function;
        }

        @Override
        public TypeInference getTypeInference(DataTypeFactory factory) {
            return signature(function).build();
        }

        @Override
        public void open(FunctionContext context) throws Exception {
            caller = new Caller(function);
        }

        @Override
        public void close() throws Exception {
            if (caller != null) caller.guest.close();
        }

        public void eval(Object... arguments) {
            caller.begin(Guest.Request.EVAL, arguments);
            caller.call(wire -> collect((RowData) caller.output.read(wire)));
        }
    }

    public static class Aggregate extends AggregateFunction<Object, Row> {
        private static final long serialVersionUID = 1;
        private final Declaration function;
        private transient Caller caller;
        private transient StateEntry fields;
        private transient int arity;

        Aggregate(Declaration function) {
            this.function = function;
        }

        @Override
        public TypeInference getTypeInference(DataTypeFactory factory) {
            return signature(function).accumulatorTypeStrategy(TypeStrategies.explicit(Types.changeable(accumulatorType(function)))).build();
        }

        @Override
        public void open(FunctionContext context) throws Exception {
            caller = new Caller(function);
            fields = new StateEntry(accumulatorType(function));
            arity = accumulatorType(function).getChildren().size();
        }

        @Override
        public void close() throws Exception {
            if (caller != null) caller.guest.close();
        }

        @Override
        public Row createAccumulator() {
            Row accumulator = new Row(arity);
            caller.guest.begin(Guest.Request.CREATE);
            caller.call(wire -> fields.read(wire, accumulator));
            return accumulator;
        }

        public void accumulate(Row accumulator, Object... arguments) {
            update(caller.begin(Guest.Request.ACCUMULATE, arguments), accumulator);
        }

        public void retract(Row accumulator, Object... arguments) {
            update(caller.begin(Guest.Request.RETRACT, arguments), accumulator);
        }

        @Override
        public Object getValue(Row accumulator) {
            fields.write(caller.guest.begin(Guest.Request.RESULT), accumulator);
            return caller.callForResult();
        }

        void mergeOne(Row accumulator, Row other) {
            Wire wire = caller.guest.begin(Guest.Request.MERGE);
            fields.write(wire, other);
            update(wire, accumulator);
        }

        private void update(Wire request, Row accumulator) {
            fields.write(request, accumulator);
            caller.call(wire -> fields.read(wire, accumulator));
        }
    }

    /** Flink merges accumulators wherever it finds the method, so only a function that can do so has it. */
    public static final class MergingAggregate extends Aggregate {
        private static final long serialVersionUID = 1;

        MergingAggregate(Declaration function) {
            super(function);
        }

        public void merge(Row accumulator, Iterable<Row> others) {
            for (Row other : others) mergeOne(accumulator, other);
        }
    }
}

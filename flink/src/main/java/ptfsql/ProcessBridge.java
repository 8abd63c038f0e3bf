package ptfsql;

import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.time.Duration;
import java.util.Arrays;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Optional;
import org.apache.flink.streaming.api.operators.KeyContext;
import org.apache.flink.table.api.ValidationException;
import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.table.data.RowData;
import org.apache.flink.table.data.conversion.DataStructureConverter;
import org.apache.flink.table.data.conversion.DataStructureConverters;
import org.apache.flink.table.functions.ChangelogFunction;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.ProcessTableFunction;
import org.apache.flink.table.functions.TableSemantics;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.inference.CallContext;
import org.apache.flink.table.types.inference.StateTypeStrategy;
import org.apache.flink.table.types.inference.StaticArgument;
import org.apache.flink.table.types.inference.StaticArgumentTrait;
import org.apache.flink.table.types.inference.TypeInference;
import org.apache.flink.table.types.inference.TypeStrategies;
import org.apache.flink.table.types.logical.LogicalType;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;
import org.apache.flink.util.ExceptionUtils;

/**
 * Flink's side of one call of a TypeScript process table function; src/flink/guest/process.ts is the other. Its only
 * arguments are the tables, since the scalars are constants in its scripts. A callback is one call into V8, which gets
 * the row and the key's values, and answers with what to emit, store and schedule.
 */
public class ProcessBridge extends ProcessTableFunction<RowData> {
    private static final long serialVersionUID = 1;
    private static final int TIMER = -1;
    /** Flink 2.2 has none. */
    private static final Method TABLE_WATERMARK =
            Arrays.stream(TimeContext.class.getMethods()).filter(method -> method.getName().equals("tableWatermark")).findAny().orElse(null);

    final Declaration function;
    private transient Guest guest;
    private transient Codec[] tables;
    /** Flink gives a table argument's rows as Row, whatever class is asked for. */
    private transient List<DataStructureConverter<Object, Object>> converters;
    private transient Codec key;
    private transient Codec output;
    private transient StateEntry[] entries;
    private transient KeyContext operator;

    // Of the running callback.
    private transient TimeContext<Long> time;
    private transient Object[] state;

    ProcessBridge(Declaration function) {
        this.function = function;
    }

    @Override
    public TypeInference getTypeInference(DataTypeFactory factory) {
        List<StaticArgument> arguments = function.arguments().stream().map(table -> {
            var traits = EnumSet.copyOf(table.traits().stream().map(StaticArgumentTrait::valueOf).toList());
            return StaticArgument.table(table.name(), Row.class, false, traits);
        }).toList();
        LinkedHashMap<String, StateTypeStrategy> strategies = new LinkedHashMap<>();
        for (Declaration.State entry : function.state()) {
            DataType type = StateEntry.dataType(Types.parse(entry.type()));
            strategies.put(entry.name(), StateTypeStrategy.of(TypeStrategies.explicit(type), Duration.ofMillis(entry.ttl())));
        }
        return TypeInference.newBuilder().staticArguments(arguments).stateTypeStrategies(strategies).outputTypeStrategy(this::outputType).build();
    }

    /** The scripts were made for the types that ptfsql worked out, so Flink has to agree with them. */
    private Optional<DataType> outputType(CallContext call) {
        for (int i = 0; i < function.arguments().size(); i++) {
            Declaration.Argument table = function.arguments().get(i);
            LogicalType actual = call.getTableSemantics(i).orElseThrow().dataType().getLogicalType();
            if (Types.match(Types.parse(table.type()), actual)) continue;
            throw new ValidationException(String.format(
                    "the argument '%s' of %s is %s on Flink, and %s in ptfsql; CAST the column that differs",
                    table.name(), function.title(), actual, table.type()));
        }
        return Optional.of(Types.internal(Types.parse(function.output())));
    }

    @Override
    public void open(FunctionContext context) throws Exception {
        tables = function.argumentCodecs();
        key = Codec.of(Types.parse(function.key()));
        output = Codec.of(Types.parse(function.output()));
        entries = function.state().stream().map(entry -> new StateEntry(Types.parse(entry.type()))).toArray(StateEntry[]::new);
        guest = new Guest(function, this::perform);
    }

    @Override
    public void close() throws Exception {
        if (guest != null) guest.close();
    }

    /** The operands are the state entries and then the tables, of which one has a row. */
    public void eval(Context context, Object... operands) throws Exception {
        int input = 0;
        while (input < tables.length - 1 && operands[entries.length + input] == null) input++;
        Wire wire = begin(context, input, operands);
        if (tables.length > 0) {
            RowData row = (RowData) converters.get(input).toInternal(operands[entries.length + input]);
            Long tableWatermark = TABLE_WATERMARK == null ? null : (Long) TABLE_WATERMARK.invoke(time);
            wire.out(9).putDouble(millis(tableWatermark)).put(row.getRowKind().toByteValue());
            tables[input].write(wire, row);
        }
        guest.call();
    }

    public void onTimer(OnTimerContext context, Object... operands) throws Exception {
        Wire wire = begin(context, TIMER, operands);
        String name = context.currentTimer();
        wire.out(9).putDouble(millis(time.time())).put((byte) (name == null ? 0 : 1));
        if (name != null) wire.putString(name);
        if (operator == null) operator = operatorOf(context);
        key.write(wire, operator.getCurrentKey());
        guest.call();
    }

    private Wire begin(Context context, int input, Object[] operands) {
        if (converters == null) start(context);
        time = context.timeContext(Long.class);
        state = operands;
        Wire wire = guest.begin(Guest.Request.CALLBACK);
        wire.out(12).putInt(input).putDouble(millis(time.currentWatermark()));
        for (int i = 0; i < entries.length; i++) if (state[i] instanceof Row value) entries[i].write(wire, value);
        return wire;
    }

    /** Only a callback's context knows the changelog modes that Flink settled on. */
    private void start(Context context) {
        Wire wire = guest.begin(Guest.Request.OPEN);
        List<TableSemantics> inputs = function.arguments().stream().map(table -> context.tableSemanticsFor(table.name())).toList();
        for (TableSemantics input : inputs) wire.putByte(numberOf(input.changelogMode().orElseThrow()));
        wire.putByte(numberOf(context.getChangelogMode()));
        guest.call();
        converters = inputs.stream().map(input -> DataStructureConverters.getConverter(input.dataType())).toList();
        converters.forEach(converter -> converter.open(getClass().getClassLoader()));
    }

    private void perform(Guest.Command command, Wire wire) throws Exception {
        switch (command) {
            case EMIT -> {
                RowKind kind = RowKind.fromByteValue(wire.in().get());
                RowData row = (RowData) output.read(wire);
                row.setRowKind(kind);
                collect(row);
            }
            case SET_TIMER -> {
                long due = (long) wire.in().getDouble();
                if (wire.in().get() == 0) time.registerOnTime(due);
                else time.registerOnTime(wire.getString(), due);
            }
            case CLEAR_TIMER -> {
                if (wire.in().get() == 0) time.clearTimer((long) wire.in().getDouble());
                else time.clearTimer(wire.getString());
            }
            case CLEAR_TIMERS -> time.clearAllTimers();
            default -> {
                int entry = wire.in().getInt();
                entries[entry].perform(command, wire, state[entry]);
            }
        }
    }

    private static double millis(Long time) {
        if (time == null) return Double.NEGATIVE_INFINITY;
        return time == Long.MAX_VALUE ? Double.POSITIVE_INFINITY : time;
    }

    /** Flink's API does not tell a timer its key, but the context is an inner class of the operator, which knows it. */
    private static KeyContext operatorOf(Context context) throws ReflectiveOperationException {
        Field outer = context.getClass().getDeclaredField("this$0");
        outer.setAccessible(true);
        return (KeyContext) outer.get(context);
    }

    /** Append, upsert, upsert with full deletes, retract. */
    private static int numberOf(ChangelogMode mode) {
        if (mode.containsOnly(RowKind.INSERT)) return 0;
        if (mode.contains(RowKind.UPDATE_BEFORE)) return 3;
        return mode.keyOnlyDeletes() ? 1 : 2;
    }

    /** Flink plans every ChangelogFunction as one that may update, so only those that may are one. */
    public static final class Updating extends ProcessBridge implements ChangelogFunction {
        private static final long serialVersionUID = 1;
        private static final List<ChangelogMode> MODES =
                List.of(ChangelogMode.insertOnly(), ChangelogMode.upsert(true), ChangelogMode.upsert(false), ChangelogMode.all());

        Updating(Declaration function) {
            super(function);
        }

        @Override
        public ChangelogMode getChangelogMode(ChangelogContext context) {
            int[] chosen = new int[1];
            try (Guest asked = new Guest(function, (command, wire) -> chosen[0] = wire.in().get())) {
                Wire wire = asked.begin(Guest.Request.CHANGELOG_MODE);
                for (int i = 0; i < function.arguments().size(); i++) wire.putByte(numberOf(context.getTableChangelogMode(i)));
                wire.putByte(numberOf(context.getRequiredChangelogMode()));
                asked.call();
            } catch (Exception failure) {
                ExceptionUtils.rethrow(failure);
            }
            return MODES.get(chosen[0]);
        }
    }
}
